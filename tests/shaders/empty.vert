// For draws whose vertices are read and then discarded.
#version 460

void main() { gl_Position = vec4(0.0); }
