// What the tests on Windows use a shell and a debugger for elsewhere.
//   echo WORDS...       writes each, as the C library has split them, to stdout and then to the file "words"
//   exit CODE
//   parallel N COMMAND  runs it N times at once
//   debug COMMAND       prints what a debugger would get from it
#include <fmt/format.h>

#include <fstream>
#include <vector>

#include "base/system/windows/win32.h"

namespace {

using copyguard::narrow;

PROCESS_INFORMATION start(const std::vector<std::wstring>& words, size_t first, DWORD flags) {
  std::wstring line;
  for (size_t i = first; i < words.size(); ++i) line += L'"' + words[i] + L"\" ";
  STARTUPINFOW startup{.cb = sizeof(startup)};
  PROCESS_INFORMATION started{};
  if (!CreateProcessW(nullptr, line.data(), nullptr, nullptr, TRUE, flags, nullptr, nullptr, &startup, &started)) {
    std::exit(2);
  }
  return started;
}

void debug(HANDLE process) {
  bool hasStarted = false;
  DEBUG_EVENT event{};
  while (WaitForDebugEvent(&event, INFINITE) && event.dwDebugEventCode != EXIT_PROCESS_DEBUG_EVENT) {
    if (event.dwDebugEventCode == OUTPUT_DEBUG_STRING_EVENT) {
      std::string text(event.u.DebugString.nDebugStringLength, '\0');
      ReadProcessMemory(process, event.u.DebugString.lpDebugStringData, text.data(), text.size(), nullptr);
      fmt::print("output: {}", text.c_str());
    }
    const bool isException = event.dwDebugEventCode == EXCEPTION_DEBUG_EVENT;
    const bool isBreak = isException && event.u.Exception.ExceptionRecord.ExceptionCode == EXCEPTION_BREAKPOINT;
    // The system breaks once as the program starts.
    if (isBreak && hasStarted) fmt::print("break\n");
    hasStarted |= isBreak;
    ContinueDebugEvent(event.dwProcessId, event.dwThreadId,
                       isException && !isBreak ? DBG_EXCEPTION_NOT_HANDLED : DBG_CONTINUE);
  }
}

}  // namespace

int wmain(int argc, wchar_t** argv) {
  const std::vector<std::wstring> words(argv + 1, argv + argc);
  if (words[0] == L"exit") return static_cast<int>(std::stoul(words[1], nullptr, 0));
  if (words[0] == L"debug") debug(start(words, 1, DEBUG_ONLY_THIS_PROCESS).hProcess);
  if (words[0] == L"parallel") {
    std::vector<HANDLE> children(std::stoul(words[1]));
    for (HANDLE& child : children) child = start(words, 2, 0).hProcess;
    WaitForMultipleObjects(static_cast<DWORD>(children.size()), children.data(), TRUE, INFINITE);
  }
  if (words[0] == L"echo") {
    std::ofstream file("words", std::ios::binary);
    for (size_t i = 1; i < words.size(); ++i) {
      fmt::print("{}|", narrow(words[i]));
      file << narrow(words[i]) << '|';
    }
  }
  return 0;
}
