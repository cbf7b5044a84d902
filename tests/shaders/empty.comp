// What a dispatch costs before it does anything.
#version 460

void main() {}
