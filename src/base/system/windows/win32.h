// What the files of this folder share. No other file sees windows.h, whose macros take ordinary names.
#pragma once

#include <windows.h>

#include <memory>
#include <string>
#include <system_error>

namespace copyguard {

inline std::wstring wide(std::string_view text) {
  const auto length = static_cast<int>(text.size());
  std::wstring out(MultiByteToWideChar(CP_UTF8, 0, text.data(), length, nullptr, 0), L'\0');
  MultiByteToWideChar(CP_UTF8, 0, text.data(), length, out.data(), static_cast<int>(out.size()));
  return out;
}

inline std::string narrow(std::wstring_view text) {
  const auto length = static_cast<int>(text.size());
  std::string out(WideCharToMultiByte(CP_UTF8, 0, text.data(), length, nullptr, 0, nullptr, nullptr), '\0');
  WideCharToMultiByte(CP_UTF8, 0, text.data(), length, out.data(), static_cast<int>(out.size()), nullptr, nullptr);
  return out;
}

inline std::error_code lastError() { return {static_cast<int>(GetLastError()), std::system_category()}; }

struct HandleCloser {
  void operator()(HANDLE handle) const { CloseHandle(handle); }
};
using OwnedHandle = std::unique_ptr<void, HandleCloser>;

// Null if there is no such module or function.
template <typename Function>
Function* functionIn(HMODULE module, const char* name) {
  return reinterpret_cast<Function*>(reinterpret_cast<void*>(module ? GetProcAddress(module, name) : nullptr));
}

// Null if the address is in none.
inline HMODULE moduleHandleAt(const void* address, DWORD how = GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT) {
  HMODULE module = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | how, static_cast<LPCWSTR>(address), &module);
  return module;
}

std::string pathOfModule(HMODULE module);
// As the Vulkan loader judges it.
bool isElevated();
// Whether the process is detaching its libraries to end. Its other threads are dead by then.
bool isShuttingDown();

// Has the name of an event that the layer makes, and that the command sets in place of SIGABRT.
inline constexpr const char* kAbortVariable = "COPYGUARD_ABORT_EVENT";
// What abort() ends a process with.
inline constexpr int kAborted = 3;

}  // namespace copyguard
