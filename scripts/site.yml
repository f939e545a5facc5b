# Zensical's settings for the manual. build_site.py gathers the pages.
site_name: quatshade
site_description: Lean quaternion functions for shaders, with evidence
use_directory_urls: false
extra_css: [site.css]
validation: { invalid_links: true, invalid_link_anchors: true }

theme:
  font: false # it would be fetched from elsewhere
  icon:
    logo: lucide/rotate-3d
  features: [content.code.copy, content.tabs.link, navigation.sections, navigation.top, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }

markdown_extensions:
  - attr_list
  - md_in_html
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.tabbed: { alternate_style: true }

plugins:
  - search:
      separator: '[\s\-_.,:()]+' # so that "slerp" finds quat_slerp
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            show_if_no_docstring: true
            members_order: source
            filters: ["!^_"]

nav:
  - Home: index.md
  - Guides:
      - install.md
      - get-a-function.md
      - check-a-shader.md
      - test-a-function.md
      - skin-a-character.md
      - troubleshooting.md
      - upgrading.md
  - Reference:
      - Functions: functions.md
      - usage.md
      - conventions.md
      - engines.md
      - library.md
      - check.md
      - reading.md
      - testing.md
      - skinning.md
      - prototyping.md
      - drop-ins.md
      - python.md
      - method.md
      - benchmarks.md
      - glossary.md
  - Contributors:
      - contributing.md
      - architecture.md
      - how-it-is-tested.md
