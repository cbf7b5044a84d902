#include "app/test_system.h"
#include "base/system/windows/win32.h"

namespace test_system {

void* loadLibrary(const char* path) { return LoadLibraryW(copyguard::wide(path).c_str()); }
void* symbolIn(void* library, const char* name) {
  return copyguard::functionIn<void>(static_cast<HMODULE>(library), name);
}
void unloadLibrary(void* library) { FreeLibrary(static_cast<HMODULE>(library)); }

void crash() { RaiseException(EXCEPTION_ACCESS_VIOLATION, 0, 0, nullptr); }
void endWithoutExitHandlers() { ExitProcess(0); }

std::string symbolOptions() {
  const auto ask = copyguard::functionIn<DWORD WINAPI()>(LoadLibraryW(L"dbghelp"), "SymGetOptions");
  return std::to_string(ask());
}

}  // namespace test_system
