#include "base/system/call_stack.h"

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <span>

#include "base/system/windows/win32.h"

namespace copyguard {
namespace {

// With room for our own frames, which come first.
constexpr size_t kMostUnwound = 48;
constexpr size_t kMostKept = 24;

const IMAGE_NT_HEADERS& headersOf(HMODULE module) {
  const auto* start = reinterpret_cast<const std::byte*>(module);
  return *reinterpret_cast<const IMAGE_NT_HEADERS*>(start + reinterpret_cast<const IMAGE_DOS_HEADER*>(start)->e_lfanew);
}

Module describeModule(HMODULE handle) {
  const auto start = reinterpret_cast<uintptr_t>(handle);
  Module module{pathOfModule(handle), start, start, start + headersOf(handle).OptionalHeader.SizeOfImage,
                handle == GetModuleHandleW(nullptr)};
  const auto isNamed = [&](const wchar_t* name) { return GetModuleHandleW(name) == handle; };
  module.isLibc = std::ranges::any_of(
      std::array{L"ntdll", L"kernel32", L"kernelbase", L"ucrtbase", L"ucrtbased", L"msvcrt"}, isNamed);
  module.isVulkan = !module.isProgram && (isNamed(L"vulkan-1") || libraryNameAt(handle).starts_with("VkLayer") ||
                                          GetProcAddress(handle, "vkNegotiateLoaderLayerInterfaceVersion"));
  return module;
}

// Windows is asked outside the lock: it may wait for a library that calls Vulkan as it is loaded.
std::shared_ptr<const Module> moduleAt(const void* address) {
  struct Known {
    std::mutex mutex;
    // Another library may come to lie where one has been unloaded.
    std::map<std::tuple<HMODULE, DWORD, DWORD>, std::shared_ptr<const Module>> modules;
  };
  // Never destroyed, because the application may still call Vulkan while static objects die.
  static auto& known = *new Known;
  HMODULE handle = moduleHandleAt(address);
  if (!handle) return nullptr;
  const std::tuple key(handle, headersOf(handle).FileHeader.TimeDateStamp,
                       headersOf(handle).OptionalHeader.SizeOfImage);
  std::unique_lock lock(known.mutex);
  if (const auto found = known.modules.find(key); found != known.modules.end()) return found->second;
  lock.unlock();
  const auto module = std::make_shared<const Module>(describeModule(handle));
  lock.lock();
  return known.modules.try_emplace(key, module).first->second;
}

}  // namespace

std::shared_ptr<const CallStack> captureStack() {
  std::array<void*, kMostUnwound> addresses{};
  const size_t count = RtlCaptureStackBackTrace(0, kMostUnwound, addresses.data(), nullptr);
  CallStack stack;
  std::shared_ptr<const Module> module;
  for (const void* each : std::span(addresses).first(count)) {
    const auto address = reinterpret_cast<uintptr_t>(each);
    if (address == 0) break;
    if (!module || address < module->start || address >= module->end) module = moduleAt(each);
    if (!(module && (module->isLibc || module->isVulkan)) && stack.size() < kMostKept) {
      stack.push_back({module, address});
    }
  }
  return std::make_shared<const CallStack>(std::move(stack));
}

const CallStack* KeptStacks::capture() { return stacks_.emplace_back(captureStack()).get(); }

}  // namespace copyguard
