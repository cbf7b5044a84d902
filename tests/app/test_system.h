// What the test programs do their own way on each system.
#pragma once

namespace test_system {

void* loadLibrary(const char* path);
void* symbolIn(void* library, const char* name);
void unloadLibrary(void* library);

void crash();

}  // namespace test_system
