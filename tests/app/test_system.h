// What the test programs do their own way on each system.
#pragma once

#include <string>

namespace test_system {

void* loadLibrary(const char* path);
void* symbolIn(void* library, const char* name);
void unloadLibrary(void* library);

void crash();
// As ExitProcess does, where that differs from exit().
[[noreturn]] void endWithoutExitHandlers();
// The process-wide options of the system's library for symbols.
std::string symbolOptions();

}  // namespace test_system
