#include "system/symbols.h"

#include <backtrace.h>
#include <cxxabi.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <mutex>

#include "system/linux/loaded_modules.h"

namespace copyguard {
namespace {

// A module without symbols is no error here.
void ignoreError(void*, const char*, int) {}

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
  // A state knows the modules that were loaded when it was first used, and cannot be freed. Null if `module` is gone.
  backtrace_state* stateFor(const std::shared_ptr<const Module>& module) {
    if (std::ranges::count(*inState_, module) != 0) return state_;
    const std::shared_ptr<const Modules> loaded = loadedModules();
    const auto program = std::ranges::find_if(*loaded, [](const auto& each) { return each->isProgram; });
    if (std::ranges::count(*loaded, module) == 0 || program == loaded->end()) return nullptr;
    inState_ = loaded;
    return state_ = backtrace_create_state((*program)->path.c_str(), 0, ignoreError, nullptr);
  }

  std::vector<Frame> lookUp(const ReturnAddress& at) {
    // The return address may be on the next line already.
    const uintptr_t call = at.address - 1;
    std::vector<Frame> frames;
    std::string symbol;
    if (backtrace_state* state = at.module ? stateFor(at.module) : nullptr) {
      const auto addFrame = [](void* list, uintptr_t, const char* file, int line, const char* function) {
        const std::string path = file ? std::filesystem::path(file).lexically_normal() : "";
        static_cast<std::vector<Frame>*>(list)->push_back(
            {function ? function : "", path, static_cast<uint32_t>(line)});
        return 0;
      };
      const auto setSymbol = [](void* text, uintptr_t, const char* name, uintptr_t, uintptr_t) {
        if (name) *static_cast<std::string*>(text) = name;
      };
      backtrace_pcinfo(state, call, addFrame, ignoreError, &frames);
      backtrace_syminfo(state, call, setSymbol, ignoreError, &symbol);
    }
    if (frames.empty()) frames.emplace_back();
    // Debug information gives a function of internal linkage its bare name only.
    if (std::string& outer = frames.back().function; outer.empty() || (!isMangled(outer) && isMangled(symbol))) {
      outer = symbol;
    }
    for (Frame& frame : frames) {
      frame.function = demangled(frame.function);
      frame.module = at.module ? at.module->path : "";
      frame.offset = call - (at.module ? at.module->bias : 0);
    }
    return frames;
  }

  std::mutex mutex_;
  backtrace_state* state_ = nullptr;
  std::shared_ptr<const Modules> inState_ = std::make_shared<Modules>();
  std::map<std::pair<std::shared_ptr<const Module>, uintptr_t>, std::vector<Frame>> known_;
};

}  // namespace

std::vector<Frame> symbolize(const CallStack& stack) {
  // Never destroyed, because findings are still reported while static objects die.
  static auto& symbolizer = *new Symbolizer;
  std::vector<Frame> frames;
  for (const ReturnAddress& at : stack) symbolizer.append(at, frames);
  return frames;
}

}  // namespace copyguard
