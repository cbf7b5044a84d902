#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <span>

#include "base/system/linux/loaded_modules.h"

namespace copyguard {
namespace {

// /proc/self/exe would name the dynamic loader if the program was started through one.
std::string fileMappedAt(uintptr_t address) {
  std::ifstream maps("/proc/self/maps");
  for (std::string line; std::getline(maps, line);) {
    const bool holds = address >= std::stoull(line, nullptr, 16) &&
                       address < std::stoull(line.substr(line.find('-') + 1), nullptr, 16);
    if (holds && line.find('/') != std::string::npos) return line.substr(line.find('/'));
  }
  return {};
}

// Not by dlsym, whose lock a thread may hold while a library's constructor calls Vulkan.
bool hasLayerEntryPoint(const Module& module, const ElfW(Dyn) * dynamic) {
  uintptr_t names = 0;
  size_t size = 0;
  for (; dynamic->d_tag != DT_NULL; ++dynamic) {
    if (dynamic->d_tag == DT_STRTAB) names = dynamic->d_un.d_ptr;
    if (dynamic->d_tag == DT_STRSZ) size = dynamic->d_un.d_val;
  }
  // Some systems relocate this entry and some do not.
  if (names < module.start) names += module.bias;
  return size != 0 &&
         std::string_view(reinterpret_cast<const char*>(names), size).find("vkNegotiateLoaderLayerInterfaceVersion") !=
             std::string_view::npos;
}

std::shared_ptr<const Module> moduleOf(const dl_phdr_info& info, const Modules& known) {
  Module module{.path = info.dlpi_name, .bias = info.dlpi_addr, .start = UINTPTR_MAX};
  const ElfW(Dyn)* dynamic = nullptr;
  for (const ElfW(Phdr) & header : std::span(info.dlpi_phdr, info.dlpi_phnum)) {
    const uintptr_t start = module.bias + header.p_vaddr;
    if (header.p_type == PT_DYNAMIC) dynamic = reinterpret_cast<const ElfW(Dyn)*>(start);
    if (header.p_type != PT_LOAD) continue;
    module.start = std::min(module.start, start);
    module.end = std::max(module.end, start + header.p_memsz);
  }
  module.isProgram = module.path.empty();
  for (const auto& old : known) {
    if (old->start == module.start && old->end == module.end && (module.isProgram || old->path == module.path)) {
      return old;
    }
  }
  if (module.isProgram) module.path = fileMappedAt(module.start);
  const std::string name = std::filesystem::path(module.path).filename();
  module.isLibc = name.starts_with("libc.so") || name.starts_with("libpthread.so") || name.starts_with("ld-linux");
  module.isVulkan = !module.isProgram && (name.starts_with("libvulkan.so") || name.starts_with("libVkLayer") ||
                                          (dynamic && hasLayerEntryPoint(module, dynamic)));
  return std::make_shared<Module>(std::move(module));
}

struct Listing {
  std::mutex mutex;
  uint64_t changes = 0;  // loads and unloads so far
  std::shared_ptr<const Modules> modules = std::make_shared<Modules>();
};

// An exception must not pass through dl_iterate_phdr, which holds a lock.
template <typename Visit>
void forEachLoaded(Visit visit) {
  dl_iterate_phdr(
      [](dl_phdr_info* info, size_t, void* visitor) {
        try {
          return (*static_cast<Visit*>(visitor))(*info) ? 0 : 1;
        } catch (const std::exception&) {
          return 0;
        }
      },
      &visit);
}

}  // namespace

std::shared_ptr<const Modules> loadedModules() {
  // Never destroyed, because the application may still call Vulkan while static objects die.
  static auto& listing = *new Listing;
  const std::scoped_lock lock(listing.mutex);
  Modules now;
  forEachLoaded([&](const dl_phdr_info& info) {
    if (now.empty() && info.dlpi_adds + info.dlpi_subs == listing.changes) return false;
    now.push_back(moduleOf(info, *listing.modules));
    listing.changes = info.dlpi_adds + info.dlpi_subs;
    return true;
  });
  if (!now.empty()) listing.modules = std::make_shared<Modules>(std::move(now));
  return listing.modules;
}

std::string programPath() { return loadedModules()->front()->path; }

std::string libraryNameAt(const void* address) {
  Dl_info owner{};
  return dladdr(address, &owner) != 0 && owner.dli_fname ? std::filesystem::path(owner.dli_fname).filename() : "";
}

// The layers are linked with -z nodelete.
void keepThisLibraryLoaded() noexcept {}

void* openVulkanLoader() {
  void* library = dlopen("libvulkan.so.1", RTLD_NOW);
  if (!library) throw std::runtime_error(dlerror());
  return dlsym(library, "vkGetInstanceProcAddr");
}

}  // namespace copyguard
