#include "base/system/symbols.h"

#include <cxxabi.h>

#include <algorithm>
#include <map>
#include <mutex>

#include "base/system/linux/debug_info.h"
#include "base/system/linux/frame_client.h"
#include "base/system/linux/loaded_modules.h"
#include "base/system/linux/symbol_table.h"

namespace copyguard {
namespace {

bool isMangled(const std::string& name) { return name.starts_with("_Z"); }

// Without what the optimizer appends to its copies of a function, such as ".constprop.0".
std::string demangled(const std::string& symbol) {
  std::string name = symbol.substr(0, symbol.find('.', 1));
  if (!isMangled(name)) return name;
  const std::unique_ptr<char, void (*)(void*)> plain(abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr),
                                                     std::free);
  return plain ? plain.get() : name;
}

class Symbolizer {
 public:
  void append(const ReturnAddress& at, std::vector<Frame>& frames) {
    const std::scoped_lock lock(mutex_);
    const auto [entry, isNew] = known_.try_emplace({at.module, at.address});
    if (isNew) entry->second = lookUp(at);
    frames.insert(frames.end(), entry->second.begin(), entry->second.end());
  }

 private:
  CodePlace placeIn(const std::shared_ptr<const Module>& module, uint64_t offset) {
    if (const auto known = opened_.find(module); known != opened_.end()) return known->second.placeOf(offset);
    // The file of a library that is gone may have been built again, so it counts only if it is the one that was read.
    if (std::ranges::count(*loadedModules(), module) != 0) {
      identities_.try_emplace(module, identityOfFile(module->path));
    }
    const auto identity = identities_.find(module);
    if (identity == identities_.end()) return {};
    if (auto place = askFrameService(module->path, identity->second, offset)) return std::move(*place);
    if (identity->second.empty() || identity->second != identityOfFile(module->path)) return {};
    const Libdw* library = libdw();
    if (!library) return {.symbol = symbolInFile(module->path, offset)};
    return opened_.try_emplace(module, *library, module->path).first->second.placeOf(offset);
  }

  std::vector<Frame> lookUp(const ReturnAddress& at) {
    // The return address may be on the next line already.
    const uint64_t offset = at.address - 1 - (at.module ? at.module->bias : 0);
    auto [frames, symbol] = at.module ? placeIn(at.module, offset) : CodePlace();
    if (frames.empty()) frames.emplace_back();
    // Debug information gives a function of internal linkage its bare name only.
    if (std::string& outer = frames.back().function; outer.empty() || (!isMangled(outer) && isMangled(symbol))) {
      outer = symbol;
    }
    for (Frame& frame : frames) {
      frame.function = demangled(frame.function);
      frame.module = at.module ? at.module->path : "";
      frame.offset = offset;
    }
    return frames;
  }

  std::mutex mutex_;
  std::map<std::shared_ptr<const Module>, std::string> identities_;
  std::map<std::shared_ptr<const Module>, ModuleDebugInfo> opened_;
  std::map<std::pair<std::shared_ptr<const Module>, uintptr_t>, std::vector<Frame>> known_;
};

}  // namespace

void prepareSymbols() noexcept {
  if (!hasFrameService()) libdw();
}

const char* whyNoSourceLines() {
  return hasFrameService() || libdw()
             ? nullptr
             : "stacks have no files, lines or inlined functions, because libdw.so.1 is missing, or of another release "
               "than the program's libelf.so.1; install elfutils' library (libdw1 on Debian), and use `copyguard run`";
}

std::vector<Frame> symbolize(const CallStack& stack) {
  // Never destroyed, because findings are still reported while static objects die.
  static auto& symbolizer = *new Symbolizer;
  std::vector<Frame> frames;
  for (const ReturnAddress& at : stack) symbolizer.append(at, frames);
  return frames;
}

}  // namespace copyguard
