"""Gives a user's shader what its engine would supply. `check`, `load` and `skin --shader` all bind through this.

1. `declarations` finds each global that the file has or needs, with its kind and its type.
2. `settings` reads each spelling of a value, and checks it against that declaration. The result is a `State`.
3. `rewriting` puts a `State` into the code of functions. `shaders.whole_shader` makes it real uniforms instead.
   `readers` writes the functions that read the values; `textures` and `buffer_methods` replace the built-ins.
   What a compute kernel may write becomes a real buffer, which `writable` describes.

A new kind of resource is a `GlobalKind` in the first, a check in the second, and a way to read it in the third.
"""
