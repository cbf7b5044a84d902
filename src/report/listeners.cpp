#include "report/listeners.h"

#include <ranges>

#include "base/chains/loader_chain.h"
#include "base/settings/names.h"

namespace copyguard {
namespace {

// Innermost first, as the Khronos layer gives them.
std::vector<VkDebugUtilsLabelEXT> labelsOf(const std::vector<std::string>& names) {
  std::vector<VkDebugUtilsLabelEXT> labels;
  for (const std::string& name : std::views::reverse(names)) {
    labels.push_back({.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, .pLabelName = name.c_str()});
  }
  return labels;
}

}  // namespace

Listeners::Reply Listeners::send(const Message& message, const std::string& text, const Finding& finding,
                                 const Origin& origin) const {
  const auto objects = objectsOf(finding, origin);
  std::vector<std::string> names(objects.size());
  std::vector<VkDebugUtilsObjectNameInfoEXT> infos;
  for (size_t i = 0; i < objects.size(); ++i) {
    names[i] = objects[i]->name();
    infos.push_back({VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, nullptr, objects[i]->type, objects[i]->handle,
                     names[i].empty() ? nullptr : names[i].c_str()});
  }
  const auto queueLabels = labelsOf(origin.queueLabels);
  const auto labels = labelsOf(origin.labels);
  const VkDebugUtilsMessengerCallbackDataEXT data{.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CALLBACK_DATA_EXT,
                                                  .pMessageIdName = message.id.c_str(),
                                                  .messageIdNumber = static_cast<int32_t>(messageIdNumber(message.id)),
                                                  .pMessage = text.c_str(),
                                                  .queueLabelCount = static_cast<uint32_t>(queueLabels.size()),
                                                  .pQueueLabels = queueLabels.data(),
                                                  .cmdBufLabelCount = static_cast<uint32_t>(labels.size()),
                                                  .pCmdBufLabels = labels.data(),
                                                  .objectCount = static_cast<uint32_t>(infos.size()),
                                                  .pObjects = infos.data()};
  const auto severity = message.isError() ? VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT
                                          : VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT;
  const auto flag = message.isError() ? VK_DEBUG_REPORT_ERROR_BIT_EXT : VK_DEBUG_REPORT_WARNING_BIT_EXT;
  constexpr auto kType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT;
  // The two enums agree on the core object types, which are all that we name.
  const VkDebugUtilsObjectNameInfoEXT first = infos.empty() ? VkDebugUtilsObjectNameInfoEXT{} : infos.front();

  Reply reply;
  const auto call = [&](auto* callback, auto... arguments) {
    reply.heard = true;
    try {
      reply.skipCall |= callback(arguments...) != VK_FALSE;
    } catch (...) {
      // It cannot pass through the loader, and is no reason to stop checking.
      reply.threw = true;
    }
  };
  for (const auto& [handle, info] : entries_) {
    if (const auto* messenger = std::get_if<VkDebugUtilsMessengerCreateInfoEXT>(&info)) {
      if (!(messenger->messageSeverity & severity) || !(messenger->messageType & kType)) continue;
      call(messenger->pfnUserCallback, severity, kType, &data, messenger->pUserData);
    } else if (const auto& callback = std::get<VkDebugReportCallbackCreateInfoEXT>(info); callback.flags & flag) {
      call(callback.pfnCallback, flag, static_cast<VkDebugReportObjectTypeEXT>(first.objectType), first.objectHandle,
           size_t{0}, data.messageIdNumber, "Copyguard", text.c_str(), callback.pUserData);
    }
  }
  return reply;
}

bool isApplications(const VkDebugUtilsMessengerCreateInfoEXT& info) {
  return !comesFrom(info.pfnUserCallback, kTapLibraryName);
}

bool isApplications(const VkDebugReportCallbackCreateInfoEXT& /*info*/) { return true; }

std::vector<Listeners::CreateInfo> chainedListeners(const VkInstanceCreateInfo& info) {
  std::vector<Listeners::CreateInfo> listeners;
  for (const auto* next = static_cast<const VkBaseInStructure*>(info.pNext); next; next = next->pNext) {
    if (next->sType == VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT) {
      const auto& messenger = *reinterpret_cast<const VkDebugUtilsMessengerCreateInfoEXT*>(next);
      if (isApplications(messenger)) listeners.emplace_back(messenger);
    } else if (next->sType == VK_STRUCTURE_TYPE_DEBUG_REPORT_CALLBACK_CREATE_INFO_EXT) {
      listeners.emplace_back(*reinterpret_cast<const VkDebugReportCallbackCreateInfoEXT*>(next));
    }
  }
  return listeners;
}

}  // namespace copyguard
