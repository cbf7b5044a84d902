#include "base/system/symbols.h"

#include <array>
#include <atomic>
#include <filesystem>
#include <map>

#include "base/system/windows/win32.h"
// It needs windows.h first.
#include <dbghelp.h>

namespace copyguard {
namespace {

std::atomic<HMODULE> dbgHelpLibrary = nullptr;

// dbghelp.dll serves one thread of the process at a time, and each of our two layers has its own copy of this code.
class DbgHelpLock {
 public:
  DbgHelpLock()
      : mutex_(CreateMutexW(nullptr, FALSE, (L"copyguard-dbghelp-" + std::to_wstring(GetCurrentProcessId())).c_str())),
        isHeld_(mutex_ && WaitForSingleObject(mutex_.get(), INFINITE) != WAIT_FAILED) {}
  ~DbgHelpLock() {
    if (isHeld_) ReleaseMutex(mutex_.get());
  }
  DbgHelpLock(const DbgHelpLock&) = delete;
  DbgHelpLock& operator=(const DbgHelpLock&) = delete;

  bool isHeld() const { return isHeld_; }

 private:
  OwnedHandle mutex_;
  bool isHeld_;
};

// dbghelp.dll reads PDB files. Each module gets a session of its own, which is not the application's and finds its
// symbols even if the module is gone.
class DbgHelp {
 public:
  void complete(Frame& frame, const std::shared_ptr<const Module>& module, uintptr_t call) {
    if (!initialize_ || !load_ || !findSymbol_ || !findLine_ || !getOptions_ || !setOptions_) return;
    // The options are the whole process's.
    const DWORD applications = getOptions_();
    setOptions_(applications | SYMOPT_LOAD_LINES);
    const auto restore = [&](void*) { setOptions_(applications); };
    const std::unique_ptr<void, decltype(restore)> restorer(this, restore);
    if (HANDLE session = sessionFor(module)) lookUp(session, call, frame);
  }

 private:
  HANDLE sessionFor(const std::shared_ptr<const Module>& module) {
    const auto [entry, isNew] = sessions_.try_emplace(module);
    if (!isNew) return entry->second;
    // Any number that is ours alone will do.
    HANDLE session = &entry->second;
    const std::filesystem::path file = wide(module->path);
    if (!initialize_(session, file.parent_path().c_str(), FALSE)) return nullptr;
    load_(session, nullptr, file.c_str(), nullptr, module->start, static_cast<DWORD>(module->end - module->start),
          nullptr, 0);
    return entry->second = session;
  }

  void lookUp(HANDLE session, uintptr_t call, Frame& frame) const {
    struct {
      SYMBOL_INFOW info{.SizeOfStruct = sizeof(SYMBOL_INFOW), .MaxNameLen = MAX_SYM_NAME};
      std::array<wchar_t, MAX_SYM_NAME> restOfName{};
    } symbol;
    DWORD64 distance = 0;
    // With no debug information the nearest export would be named, however far off it is.
    if (findSymbol_(session, call, &distance, &symbol.info) && !(symbol.info.Flags & SYMFLAG_EXPORT)) {
      frame.function = narrow(symbol.info.Name);
    }
    IMAGEHLP_LINEW64 line{.SizeOfStruct = sizeof(line)};
    DWORD column = 0;
    if (!findLine_(session, call, &column, &line)) return;
    frame.file = narrow(std::filesystem::path(line.FileName).lexically_normal().generic_wstring());
    frame.line = line.LineNumber;
  }

  HMODULE library_ = dbgHelpLibrary;
  decltype(&SymInitializeW) initialize_ = functionIn<decltype(SymInitializeW)>(library_, "SymInitializeW");
  decltype(&SymLoadModuleExW) load_ = functionIn<decltype(SymLoadModuleExW)>(library_, "SymLoadModuleExW");
  decltype(&SymFromAddrW) findSymbol_ = functionIn<decltype(SymFromAddrW)>(library_, "SymFromAddrW");
  decltype(&SymGetLineFromAddrW64) findLine_ =
      functionIn<decltype(SymGetLineFromAddrW64)>(library_, "SymGetLineFromAddrW64");
  decltype(&SymGetOptions) getOptions_ = functionIn<decltype(SymGetOptions)>(library_, "SymGetOptions");
  decltype(&SymSetOptions) setOptions_ = functionIn<decltype(SymSetOptions)>(library_, "SymSetOptions");
  std::map<std::shared_ptr<const Module>, HANDLE> sessions_;
};

Frame frameAt(const ReturnAddress& at) {
  // The return address may be on the next line already.
  const uintptr_t call = at.address - 1;
  if (!at.module) return {.offset = call};
  Frame frame{.module = at.module->path, .offset = call - at.module->bias};
  const DbgHelpLock lock;
  if (!lock.isHeld()) return frame;
  // Never destroyed, because findings are still reported while static objects die.
  static auto& known = *new std::map<std::pair<std::shared_ptr<const Module>, uintptr_t>, Frame>;
  if (const auto entry = known.find({at.module, call}); entry != known.end()) return entry->second;
  // dbghelp.dll was loaded after us, so it may have been detached already.
  if (isShuttingDown()) return frame;
  static auto& dbgHelp = *new DbgHelp;
  dbgHelp.complete(frame, at.module, call);
  return known[{at.module, call}] = frame;
}

}  // namespace

// A finding may come while a library is being detached, when no other may be loaded.
void prepareSymbols() noexcept {
  if (!dbgHelpLibrary) dbgHelpLibrary = LoadLibraryExW(L"dbghelp.dll", nullptr, LOAD_LIBRARY_SEARCH_SYSTEM32);
}

const char* whyNoSourceLines() { return nullptr; }

std::vector<Frame> symbolize(const CallStack& stack) {
  std::vector<Frame> frames;
  for (const ReturnAddress& at : stack) {
    // What calls these is the C library's, though it is linked into the program.
    const std::string& function = frames.emplace_back(frameAt(at)).function;
    if (function == "main" || function == "wmain" || function == "WinMain" || function == "wWinMain") break;
  }
  return frames;
}

}  // namespace copyguard
