// The application's debug messengers and debug report callbacks.
#pragma once

#include <variant>

#include "report/describe.h"

namespace copyguard {

class Listeners {
 public:
  using CreateInfo = std::variant<VkDebugUtilsMessengerCreateInfoEXT, VkDebugReportCallbackCreateInfoEXT>;

  struct Reply {
    bool heard = false;
    bool skipCall = false;
    bool threw = false;
  };

  void add(uint64_t handle, const CreateInfo& info) { entries_.emplace_back(handle, info); }
  void remove(uint64_t handle) {
    std::erase_if(entries_, [&](const auto& entry) { return entry.first == handle; });
  }
  bool empty() const { return entries_.empty(); }
  void clear() { entries_.clear(); }

  Reply send(const Message& message, const std::string& text, const Finding& finding, const Origin& origin) const;

 private:
  std::vector<std::pair<uint64_t, CreateInfo>> entries_;
};

// False for the tap layer's messenger. It feeds the event stream, which has our messages already.
bool isApplications(const VkDebugUtilsMessengerCreateInfoEXT& info);
bool isApplications(const VkDebugReportCallbackCreateInfoEXT& info);

// The application's listeners in the chain of `info`.
std::vector<Listeners::CreateInfo> chainedListeners(const VkInstanceCreateInfo& info);

}  // namespace copyguard
