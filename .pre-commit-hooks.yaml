- id: quatshade-check
  name: quatshade check
  description: Runs the quaternion functions in the staged shaders, and fails if one is wrong.
  entry: quatshade check --no-cost --allow-empty
  language: python
  files: '(?i)\.(cginc|cl|comp|compute|cu|cuh|frag|fsh|fx|fxh|gdshader|gdshaderinc|geom|glsl|hlsl|hlsli|metal|msl|tesc|tese|usf|ush|vert|vsh|wesl|wgsl)$'
  require_serial: true
