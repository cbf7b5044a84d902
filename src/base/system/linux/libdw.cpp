#include "base/system/linux/libdw.h"

#include <dlfcn.h>

#include <atomic>
#include <cstdlib>
#include <memory>
#include <string_view>

namespace copyguard {
namespace {

// libdw reaches into the structures of libelf, and crashes on another release's. A program that brings its own driver
// or runtime may have loaded one. libelf tells its release by its file's name alone, as in libelf-0.188.so.
bool hasItsOwnLibelf(void* library, const Libdw& functions) {
  Dl_info libelf{};
  if (dladdr(dlsym(library, "elf_begin"), &libelf) == 0) return false;
  const std::unique_ptr<char, void (*)(void*)> path(realpath(libelf.dli_fname, nullptr), std::free);
  std::string_view name = path ? path.get() : "";
  name.remove_prefix(name.rfind('/') + 1);
  if (!name.starts_with("libelf-") || !name.ends_with(".so")) return true;
  return name.substr(7, name.size() - 10) == functions.dwfl_version(nullptr);
}

bool loadLibdw(Libdw& functions) {
  void* library = dlopen("libdw.so.1", RTLD_NOW | RTLD_LOCAL);
  bool isWhole = library != nullptr;
  const auto find = [&]<typename Function>(Function& function, const char* name) {
    function = isWhole ? reinterpret_cast<Function>(dlsym(library, name)) : nullptr;
    isWhole = function != nullptr;
  };
#define COPYGUARD_FIND(name) find(functions.name, #name);
  COPYGUARD_LIBDW_FUNCTIONS(COPYGUARD_FIND)
#undef COPYGUARD_FIND
  return isWhole && hasItsOwnLibelf(library, functions);
}

}  // namespace

// With no lock of ours around dlopen, whose own lock a thread may hold while a library's constructor calls Vulkan.
const Libdw* libdw() noexcept {
  static constinit Libdw kept;
  static constinit std::atomic<bool> isClaimed = false;
  static constinit std::atomic<bool> isKnown = false;
  if (!isKnown) {
    Libdw found;
    const bool isWhole = loadLibdw(found);
    if (!isClaimed.exchange(true)) {
      if (isWhole) kept = found;
      isKnown = true;
      isKnown.notify_all();
    }
    isKnown.wait(false);
  }
  return kept.dwfl_begin ? &kept : nullptr;
}

}  // namespace copyguard
