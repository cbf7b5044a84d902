#include "features/emulation/stage_translation.h"

#include "base/chains/chain_copy.h"
#include "base/chains/loader_chain.h"
#include "base/system/process.h"
#include "vulkan/objects/object.h"

namespace copyguard {
namespace {

// Each device's table as it was before translateStages. Never destroyed, because the application may still call Vulkan
// while static objects die.
HandleMap<const VkuDeviceDispatchTable, 0>& untranslatedTables() {
  static auto* const tables = new HandleMap<const VkuDeviceDispatchTable, 0>;
  return *tables;
}

// Changes copies of a command's arguments. Each overload of translate() is a place where the stage may be.
class StageTranslation {
 public:
  static void translateStages(VkPipelineStageFlags2& stages) {
    constexpr VkPipelineStageFlags2 kOurs = VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR;
    if (stages & kOurs) stages = (stages & ~kOurs) | VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
  }

  template <typename T>
  void translateAll(const T*& elements, uint32_t count) {
    if (count == 0) return;
    const auto copies = std::make_shared<std::vector<T>>(elements, elements + count);
    kept_.push_back(copies);
    for (T& element : *copies) translate(element);
    elements = copies->data();
  }

 private:
  void translate(auto& barrier) {
    translateStages(barrier.srcStageMask);
    translateStages(barrier.dstStageMask);
  }

  void translate(VkSemaphoreSubmitInfo& info) { translateStages(info.stageMask); }
  void translate(VkMemoryMarkerInfoAMD& info) { translateStages(info.stage); }
  void translate(VkRenderPassCreateInfo2& info) { translateAll(info.pDependencies, info.dependencyCount); }

  void translate(VkSubpassDependency2& dependency) {
    if (auto* barrier = chain_.edit<VkMemoryBarrier2>(dependency.pNext)) translate(*barrier);
  }

  void translate(VkSubmitInfo2& info) {
    translateAll(info.pWaitSemaphoreInfos, info.waitSemaphoreInfoCount);
    translateAll(info.pSignalSemaphoreInfos, info.signalSemaphoreInfoCount);
  }

  void translate(VkDependencyInfo& info) {
    translateAll(info.pMemoryBarriers, info.memoryBarrierCount);
    translateAll(info.pBufferMemoryBarriers, info.bufferMemoryBarrierCount);
    translateAll(info.pImageMemoryBarriers, info.imageMemoryBarrierCount);
    if (auto* ranges = chain_.edit<VkMemoryRangeBarriersInfoKHR>(info.pNext)) {
      translateAll(ranges->pMemoryRangeBarriers, ranges->memoryRangeBarrierCount);
    }
    if (auto* tensors = chain_.edit<VkTensorDependencyInfoARM>(info.pNext)) {
      translateAll(tensors->pTensorMemoryBarriers, tensors->tensorMemoryBarrierCount);
    }
    if (auto* tensor = chain_.edit<VkTensorMemoryBarrierARM>(info.pNext)) translate(*tensor);
  }

  ChainCopy chain_;
  std::vector<std::shared_ptr<void>> kept_;
};

// Argument `At` has the stage, or points to structures that may: one, or as many as the first argument says.
template <auto Next, size_t At, bool Counted, typename = decltype(Next)>
struct Translator;

template <auto Next, size_t At, bool Counted, typename Result, typename Handle, typename... Args>
struct Translator<Next, At, Counted, Result (VKAPI_PTR* VkuDeviceDispatchTable::*)(Handle, Args...)> {
  static VKAPI_ATTR Result VKAPI_CALL call(Handle handle, Args... args) {
    std::tuple<Args...> arguments(args...);
    auto& subject = std::get<At>(arguments);
    StageTranslation translation;
    try {
      if constexpr (Counted) {
        translation.translateAll(subject, std::get<0>(arguments));
      } else if constexpr (std::is_pointer_v<std::remove_reference_t<decltype(subject)>>) {
        translation.translateAll(subject, 1);
      } else {
        StageTranslation::translateStages(subject);
      }
    } catch (const std::bad_alloc&) {
      printAtOnce("Copyguard: out of memory; the driver gets a pipeline stage that it may not know\n");
    }
    return std::apply(untranslatedTables().find(dispatchKey(handle)).get()->*Next,
                      std::tuple_cat(std::tuple(handle), arguments));
  }
};

// Calls `visit` with the name, the table's member and the translator of each command.
void forEachTranslator(auto visit) {
#define COPYGUARD_TRANSLATE(name, at, counted) \
  visit("vk" #name, &VkuDeviceDispatchTable::name, Translator<&VkuDeviceDispatchTable::name, at, counted>::call)
#define COPYGUARD_TRANSLATE_BOTH(name, at, counted) \
  COPYGUARD_TRANSLATE(name, at, counted);           \
  COPYGUARD_TRANSLATE(name##KHR, at, counted)
  COPYGUARD_TRANSLATE_BOTH(CmdPipelineBarrier2, 0, false);
  COPYGUARD_TRANSLATE_BOTH(CmdSetEvent2, 1, false);
  COPYGUARD_TRANSLATE_BOTH(CmdResetEvent2, 1, false);
  COPYGUARD_TRANSLATE_BOTH(CmdWaitEvents2, 2, true);
  COPYGUARD_TRANSLATE_BOTH(CmdWriteTimestamp2, 0, false);
  COPYGUARD_TRANSLATE_BOTH(CreateRenderPass2, 0, false);
  COPYGUARD_TRANSLATE_BOTH(QueueSubmit2, 1, true);
  COPYGUARD_TRANSLATE(CmdWriteBufferMarker2AMD, 0, false);
  COPYGUARD_TRANSLATE(CmdWriteMarkerToMemoryAMD, 0, false);
#undef COPYGUARD_TRANSLATE_BOTH
#undef COPYGUARD_TRANSLATE
}

}  // namespace

void translateStages(Driver& driver) {
  untranslatedTables().insert(dispatchKey(driver.device), std::make_shared<VkuDeviceDispatchTable>(driver.vk));
  forEachTranslator([&](std::string_view, auto member, auto translator) {
    if (driver.vk.*member) driver.vk.*member = translator;
  });
}

void stopTranslatingStages(VkDevice device) { untranslatedTables().take(dispatchKey(device)); }

PFN_vkVoidFunction stageTranslator(std::string_view name) {
  PFN_vkVoidFunction found = nullptr;
  forEachTranslator([&](std::string_view command, auto, auto translator) {
    if (command == name) found = Hook(command, translator).function;
  });
  return found;
}

}  // namespace copyguard
