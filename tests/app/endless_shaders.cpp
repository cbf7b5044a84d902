// lavapipe ends a shader's loops by itself, and a GPU does not. So on hardware each shader is looked at as it is
// created.
#include <algorithm>

#include "app/hardware.h"
#include "app/page_shaders.h"

namespace app {
namespace {

using Code = std::span<const uint32_t>;

constexpr uint32_t kProbe[] = {
#include "probe.comp.inc"
};
// Their loops count up to a constant or a push constant.
constexpr Code kCountedLoops[] = {kProbe,           kUseWordsAddress, kUseWordsModel,   kUseWordsOld,
                                  kUseWordsStorage, kUseWordsLastSet, kUseWordsUniform, kNestedLoops};

bool hasLoop(Code code) {
  constexpr size_t kHeaderWords = 5;
  constexpr uint32_t kOpLoopMerge = 246;
  for (size_t at = kHeaderWords; at < code.size(); at += std::max(code[at] >> 16, 1U)) {
    if ((code[at] & 0xFFFF) == kOpLoopMerge) return true;
  }
  return false;
}

void inspectCode(const void* words, size_t bytes) {
  const Code code(static_cast<const uint32_t*>(words), bytes / sizeof(uint32_t));
  const auto isIt = [&](Code known) { return std::ranges::equal(code, known); };
  if (hasLoop(code) && std::ranges::none_of(kCountedLoops, isIt)) leaveOut(kUnsafe, "a shader's loop may not end");
}

void inspect(const VkShaderModuleCreateInfo& info) { inspectCode(info.pCode, info.codeSize); }
void inspect(const VkShaderCreateInfoEXT& info) {
  if (info.codeType == VK_SHADER_CODE_TYPE_SPIRV_EXT) inspectCode(info.pCode, info.codeSize);
}
void inspect(const VkPipelineShaderStageCreateInfo& stage) {
  if (const auto* inlineCode = vku::FindStructInPNextChain<VkShaderModuleCreateInfo>(stage.pNext)) inspect(*inlineCode);
}
void inspect(const VkComputePipelineCreateInfo& info) { inspect(info.stage); }
template <typename Info>
  requires requires(Info info) { info.pStages; }
void inspect(const Info& info) {
  for (const VkPipelineShaderStageCreateInfo& stage : std::span(info.pStages, info.stageCount)) inspect(stage);
}

// Each of these commands takes its create infos after their count, if it has one.
template <typename... Args>
void inspectCallsOf(VkResult(VKAPI_PTR*& command)(VkDevice, Args...), VkDevice of) {
  static std::map<VkDevice, VkResult(VKAPI_PTR*)(VkDevice, Args...)> next;
  if (!command) return;
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  next.insert_or_assign(of, command);
  command = [](VkDevice device, Args... args) {
    uint32_t count = 1;
    const auto see = [&]<typename Argument>(Argument argument) {
      if constexpr (std::is_same_v<Argument, uint32_t>) count = argument;
      if constexpr (requires { argument->sType; }) {
        for (const auto& info : std::span(argument, count)) inspect(info);
      }
    };
    (see(args), ...);
    std::unique_lock lookUp(mutex);
    const auto create = next.at(device);
    lookUp.unlock();
    return create(device, args...);
  };
}

}  // namespace

void leaveOutEndlessShaders(VkDevice device, VkuDeviceDispatchTable& vk) {
  inspectCallsOf(vk.CreateShaderModule, device);
  inspectCallsOf(vk.CreateShadersEXT, device);
  inspectCallsOf(vk.CreateComputePipelines, device);
  inspectCallsOf(vk.CreateGraphicsPipelines, device);
  inspectCallsOf(vk.CreateRayTracingPipelinesKHR, device);
}

}  // namespace app
