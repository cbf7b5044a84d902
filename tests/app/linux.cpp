#include <dlfcn.h>

#include <csignal>
#include <cstdlib>

#include "app/test_system.h"

namespace test_system {

void* loadLibrary(const char* path) { return dlopen(path, RTLD_NOW); }
void* symbolIn(void* library, const char* name) { return dlsym(library, name); }
void unloadLibrary(void* library) { dlclose(library); }

void crash() { (void)std::raise(SIGSEGV); }
void endWithoutExitHandlers() { std::_Exit(0); }
std::string symbolOptions() { return "none"; }

}  // namespace test_system
