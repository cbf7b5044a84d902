#version 460

layout(binding = 0) uniform sampler2DArray atlas;
layout(location = 0) out vec4 color;

void main() { color = texture(atlas, vec3(1.5 * gl_FragCoord.xy / vec2(textureSize(atlas, 0)), 0.0)); }
