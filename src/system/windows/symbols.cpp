#include "system/symbols.h"

#include <array>
#include <filesystem>
#include <map>
#include <mutex>

#include "system/windows/win32.h"
// It needs windows.h first.
#include <dbghelp.h>

namespace copyguard {
namespace {

// dbghelp.dll reads PDB files. It is loaded at the first finding, and each module gets a session of its own, which is
// not the application's and finds its symbols even if the module is gone.
class DbgHelp {
 public:
  Frame frameAt(const ReturnAddress& at) {
    // The return address may be on the next line already.
    const uintptr_t call = at.address - 1;
    if (!at.module) return {.offset = call};
    const std::scoped_lock lock(mutex_);
    const auto [entry, isNew] =
        known_.try_emplace({at.module, call}, Frame{.module = at.module->path, .offset = call - at.module->bias});
    if (HANDLE session = isNew ? sessionFor(at.module) : nullptr) lookUp(session, call, entry->second);
    return entry->second;
  }

 private:
  HANDLE sessionFor(const std::shared_ptr<const Module>& module) {
    const auto [entry, isNew] = sessions_.try_emplace(module);
    if (!isNew || !initialize_ || !load_ || !findSymbol_ || !findLine_) return entry->second;
    if (const auto getOptions = functionIn<decltype(SymGetOptions)>(library_, "SymGetOptions")) {
      functionIn<decltype(SymSetOptions)>(library_, "SymSetOptions")(getOptions() | SYMOPT_LOAD_LINES);
    }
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

  HMODULE library_ = LoadLibraryExW(L"dbghelp.dll", nullptr, LOAD_LIBRARY_SEARCH_SYSTEM32);
  decltype(&SymInitializeW) initialize_ = functionIn<decltype(SymInitializeW)>(library_, "SymInitializeW");
  decltype(&SymLoadModuleExW) load_ = functionIn<decltype(SymLoadModuleExW)>(library_, "SymLoadModuleExW");
  decltype(&SymFromAddrW) findSymbol_ = functionIn<decltype(SymFromAddrW)>(library_, "SymFromAddrW");
  decltype(&SymGetLineFromAddrW64) findLine_ =
      functionIn<decltype(SymGetLineFromAddrW64)>(library_, "SymGetLineFromAddrW64");
  std::mutex mutex_;
  std::map<std::shared_ptr<const Module>, HANDLE> sessions_;
  std::map<std::pair<std::shared_ptr<const Module>, uintptr_t>, Frame> known_;
};

}  // namespace

std::vector<Frame> symbolize(const CallStack& stack) {
  // Never destroyed, because findings are still reported while static objects die.
  static auto& dbgHelp = *new DbgHelp;
  std::vector<Frame> frames;
  for (const ReturnAddress& at : stack) {
    // What calls these is the C library's, though it is linked into the program.
    const std::string& function = frames.emplace_back(dbgHelp.frameAt(at)).function;
    if (function == "main" || function == "wmain" || function == "WinMain" || function == "wWinMain") break;
  }
  return frames;
}

}  // namespace copyguard
