#include "base/system/process.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdio>

#include "base/system/windows/win32.h"
// It needs windows.h first.
#include <shellapi.h>

namespace copyguard {
namespace {

std::vector<std::string> splitCommandLine() {
  int count = 0;
  const std::unique_ptr<LPWSTR, decltype(&LocalFree)> split(CommandLineToArgvW(GetCommandLineW(), &count), LocalFree);
  std::vector<std::string> words;
  for (LPCWSTR word : std::span(split.get(), split ? count : 0)) words.push_back(narrow(word));
  return words;
}

}  // namespace

bool isElevated() {
  HANDLE opened = nullptr;
  if (!OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &opened)) return false;
  const OwnedHandle token(opened);
  struct {
    TOKEN_MANDATORY_LABEL label;
    std::array<BYTE, SECURITY_MAX_SID_SIZE> sid;
  } answer{};
  DWORD size = 0;
  if (!GetTokenInformation(opened, TokenIntegrityLevel, &answer, sizeof(answer), &size)) return false;
  PSID level = answer.label.Label.Sid;
  return *GetSidSubAuthority(level, *GetSidSubAuthorityCount(level) - 1) > SECURITY_MANDATORY_MEDIUM_RID;
}

bool isShuttingDown() {
  const auto ask = functionIn<BOOLEAN NTAPI()>(GetModuleHandleW(L"ntdll"), "RtlDllShutdownInProgress");
  return ask && ask();
}

int64_t processId() { return GetCurrentProcessId(); }

const std::vector<std::string>& commandLine() {
  static const auto& words = *new std::vector(splitCommandLine());
  return words;
}

// Windows has no documented way to read another process's command line.
std::vector<std::string> commandLineStartedBy(std::string_view /*starter*/) { return commandLine(); }

// main() gets its arguments in a code page.
std::vector<std::string> enterProgram(int /*argc*/, char** /*argv*/) {
  // The C library holds back what goes to a pipe or a file.
  (void)std::setvbuf(stderr, nullptr, _IONBF, 0);
  static const UINT before = GetConsoleOutputCP();
  if (SetConsoleOutputCP(CP_UTF8)) (void)std::atexit([] { SetConsoleOutputCP(before); });
  return commandLine();
}

// Not by getenv, which reads a copy that each C library has made for itself.
std::optional<std::string> variable(const std::string& name) {
  const std::wstring key = wide(name);
  std::wstring value(GetEnvironmentVariableW(key.c_str(), nullptr, 0), L'\0');
  if (value.empty()) return std::nullopt;
  GetEnvironmentVariableW(key.c_str(), value.data(), static_cast<DWORD>(value.size()));
  return narrow(value.substr(0, value.find(L'\0')));
}

void setVariable(const std::string& name, const std::optional<std::string>& value) {
  SetEnvironmentVariableW(wide(name).c_str(), value ? wide(*value).c_str() : nullptr);
}

std::vector<std::string> variableNames() {
  const std::unique_ptr<wchar_t, decltype(&FreeEnvironmentStringsW)> block(GetEnvironmentStringsW(),
                                                                           FreeEnvironmentStringsW);
  std::vector<std::string> names;
  for (const wchar_t* entry = block.get(); entry && *entry != L'\0'; entry += wcslen(entry) + 1) {
    names.push_back(narrow({entry, wcscspn(entry, L"=")}));
  }
  return names;
}

char listSeparator() { return ';'; }

std::string layerPathRemedy(const std::vector<std::string>& manifests) {
  if (!isElevated()) return {};
  std::string remedy = "This process is elevated, so the loader ignores VK_ADD_LAYER_PATH. Register the layer:";
  for (const std::string& manifest : manifests) {
    remedy += fmt::format(R"({} reg add HKLM\SOFTWARE\Khronos\Vulkan\ExplicitLayers /v "{}" /t REG_DWORD /d 0)",
                          &manifest == manifests.data() ? "" : " &&", manifest);
  }
  return remedy;
}

std::optional<size_t> terminalWidth() {
  HANDLE console = GetStdHandle(STD_ERROR_HANDLE);
  DWORD mode = 0;
  CONSOLE_SCREEN_BUFFER_INFO screen;
  if (!GetConsoleMode(console, &mode) || !SetConsoleMode(console, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING) ||
      !GetConsoleScreenBufferInfo(console, &screen)) {
    return std::nullopt;
  }
  return screen.srWindow.Right - screen.srWindow.Left + 1;
}

void tellDebugger(const std::string& text) { OutputDebugStringW(wide(text).c_str()); }

void breakIntoDebugger() { DebugBreak(); }

bool readWhatIsMapped(const void* from, std::span<std::byte> into) {
  constexpr size_t kSmallestPage = 4096;
  size_t done = 0;
  while (done < into.size()) {
    const std::byte* next = static_cast<const std::byte*>(from) + done;
    const size_t size = std::min(kSmallestPage - reinterpret_cast<uintptr_t>(next) % kSmallestPage, into.size() - done);
    if (!ReadProcessMemory(GetCurrentProcess(), next, &into[done], size, nullptr)) break;
    done += size;
  }
  return done != 0;
}

}  // namespace copyguard
