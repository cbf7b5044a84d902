#include "base/system/children.h"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cctype>
#include <csignal>

#include "base/system/process.h"
#include "base/system/windows/win32.h"

namespace copyguard {
namespace {

constexpr DWORD kPipeBytes = 65536;

std::atomic<int> pendingSignal = 0;

BOOL WINAPI noteControl(DWORD event) {
  const bool isKey = event == CTRL_C_EVENT || event == CTRL_BREAK_EVENT;
  pendingSignal = isKey ? SIGINT : SIGTERM;
  // For any other, the process ends as this returns.
  if (!isKey) Sleep(INFINITE);
  return TRUE;
}

[[noreturn]] void failTo(const std::string& action, const std::string& why = lastError().message()) {
  throw std::runtime_error(fmt::format("cannot {}: {}", action, why));
}

// As the C library splits it again: backslashes count double only before a quote.
std::string quoted(const std::string& word) {
  if (!word.empty() && word.find_first_of(" \t\n\v\"") == std::string::npos) return word;
  std::string out = "\"";
  size_t backslashes = 0;
  for (const char letter : word) {
    if (letter == '"') out.append(backslashes + 1, '\\');
    backslashes = letter == '\\' ? backslashes + 1 : 0;
    out += letter;
  }
  return out.append(backslashes, '\\') + '"';
}

// Windows gives such a file to cmd.exe, which has no way to quote everything.
bool isBatchFile(std::string program) {
  program.erase(program.find_last_not_of(". ") + 1);
  std::ranges::transform(program, program.begin(),
                         [](unsigned char letter) { return static_cast<char>(std::tolower(letter)); });
  return program.ends_with(".bat") || program.ends_with(".cmd");
}

std::wstring commandLineOf(std::vector<std::string> command) {
  std::ranges::replace(command[0], '/', '\\');
  std::string line;
  for (const std::string& word : command) {
    if (isBatchFile(command[0]) && &word != command.data() &&
        word.find_first_of("\"%!^&|<>\r\n") != std::string::npos) {
      failTo("run " + command[0], fmt::format("cmd.exe would take a part of '{}' for its own", word));
    }
    line += (line.empty() ? "" : " ") + quoted(word);
  }
  return wide(line);
}

// The system closes our handles however we end.
void endWithUs(HANDLE job, bool ends) {
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits{};
  limits.BasicLimitInformation.LimitFlags =
      JOB_OBJECT_LIMIT_BREAKAWAY_OK | (ends ? JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE : 0);
  SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof(limits));
}

}  // namespace

struct HeldSignals::State {};

struct Child::State {
  OwnedHandle process;
  DWORD id = 0;
  OwnedHandle job;
  bool apart = false;
  // Of one that is apart.
  OwnedHandle output;
  std::string abortEvent;
};

HeldSignals::HeldSignals() { SetConsoleCtrlHandler(noteControl, TRUE); }

HeldSignals::~HeldSignals() = default;

// A pipe cannot be waited for.
std::optional<Signal> HeldSignals::wait(const std::vector<const Child*>& children) const {
  const auto hasOutput = [](const Child* child) {
    DWORD waiting = 0;
    return PeekNamedPipe(child->state_->output.get(), nullptr, 0, nullptr, &waiting, nullptr) && waiting != 0;
  };
  if (std::ranges::none_of(children, hasOutput)) Sleep(10);
  const int number = pendingSignal.exchange(0);
  return number == 0 ? std::nullopt : std::optional(Signal{number, true, false});
}

Child::Child(std::vector<std::string> command, const HeldSignals& /*signals*/, bool apart)
    : state_(std::make_unique<State>()) {
  const std::string program = command[0];
  std::wstring line = commandLineOf(std::move(command));
  STARTUPINFOW startup{.cb = sizeof(startup),
                       .dwFlags = STARTF_USESTDHANDLES,
                       .hStdInput = GetStdHandle(STD_INPUT_HANDLE),
                       .hStdOutput = GetStdHandle(STD_OUTPUT_HANDLE),
                       .hStdError = GetStdHandle(STD_ERROR_HANDLE)};
  OwnedHandle input;
  OwnedHandle output;
  if (apart) {
    SECURITY_ATTRIBUTES inherited{sizeof(inherited), nullptr, TRUE};
    HANDLE ours = nullptr;
    if (!CreatePipe(&ours, &startup.hStdOutput, &inherited, kPipeBytes)) failTo("make a pipe");
    state_->output.reset(ours);
    SetHandleInformation(ours, HANDLE_FLAG_INHERIT, 0);
    output.reset(startup.hStdError = startup.hStdOutput);
    input.reset(startup.hStdInput = CreateFileW(L"NUL", GENERIC_READ, FILE_SHARE_READ | FILE_SHARE_WRITE, &inherited,
                                                OPEN_EXISTING, 0, nullptr));
    static uint64_t serial = 0;
    state_->abortEvent = fmt::format("copyguard-abort-{}-{}", processId(), ++serial);
    setVariable(kAbortVariable, state_->abortEvent);
  }
  // A crash in a test must not wait for someone to close a dialog.
  const UINT errorMode = SetErrorMode(GetErrorMode() | (apart ? SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX : 0));
  PROCESS_INFORMATION started{};
  const bool runs =
      CreateProcessW(nullptr, line.data(), nullptr, nullptr, TRUE,
                     CREATE_SUSPENDED | (apart ? CREATE_NEW_PROCESS_GROUP : 0), nullptr, nullptr, &startup, &started);
  const std::error_code error = lastError();
  SetErrorMode(errorMode);
  if (!runs) failTo("run " + program, error.message());
  const OwnedHandle thread(started.hThread);
  state_->process.reset(started.hProcess);
  state_->id = started.dwProcessId;
  state_->apart = apart;
  state_->job.reset(CreateJobObjectW(nullptr, nullptr));
  endWithUs(state_->job.get(), true);
  AssignProcessToJobObject(state_->job.get(), started.hProcess);
  ResumeThread(started.hThread);
}

// A program that ended by itself may have meant to leave a server running.
Child::~Child() { endWithUs(state_->job.get(), !status()); }

std::optional<int> Child::status() {
  DWORD code = 0;
  if (WaitForSingleObject(state_->process.get(), 0) != WAIT_OBJECT_0) return std::nullopt;
  GetExitCodeProcess(state_->process.get(), &code);
  return static_cast<int>(code);
}

std::string Child::readOutput() {
  DWORD length = 0;
  if (state_->output && !PeekNamedPipe(state_->output.get(), nullptr, 0, nullptr, &length, nullptr)) {
    state_->output.reset();
  }
  std::string piece(std::min(length, kPipeBytes), '\0');
  if (!piece.empty() &&
      !ReadFile(state_->output.get(), piece.data(), static_cast<DWORD>(piece.size()), &length, nullptr)) {
    length = 0;
  }
  piece.resize(length);
  return piece;
}

bool Child::outputHasEnded() const { return !state_->output; }

// Ctrl-C cannot be sent to a group, but Ctrl-Break can.
void Child::send(int /*signal*/) {
  if (state_->apart && !GenerateConsoleCtrlEvent(CTRL_BREAK_EVENT, state_->id)) kill();
}

// The event exists only if a layer waits for it.
void Child::abort() {
  const OwnedHandle event(OpenEventW(EVENT_MODIFY_STATE, FALSE, wide(state_->abortEvent).c_str()));
  if (!event || !SetEvent(event.get())) kill();
}

void Child::kill() {
  if (state_->apart) TerminateJobObject(state_->job.get(), kAborted);
  TerminateProcess(state_->process.get(), kAborted);
}

// An exception's code has its top bit set.
bool isCrash(int status) { return status < 0 || status == kAborted; }

void toggleRemovalIfKilled(const std::string& /*path*/) {}

}  // namespace copyguard
