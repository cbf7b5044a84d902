// Swaps the instrumented shader in for one dispatch. It gets the address of its gpu::DispatchInfo as a push constant,
// which takes no barrier and no transfer.
#include "features/shaders/shader_recorder.h"
#include "features/shaders/touch_table.h"

namespace copyguard {
namespace {

// A workgroup is taken to touch one block of the table at each site.
constexpr uint64_t kBlocksBeforeFlush = 1 << 15;
constexpr uint64_t kBlocksOfHugeDispatch = 1 << 19;
constexpr uint64_t kGroupsOfIndirectDispatch = 256;

}  // namespace

// What a later buffer brings into reach is judged by what is bound.
std::vector<spirv::Reach> ShaderRecorder::reachOf(const ShaderCommand& command) const {
  constexpr uint32_t kMostElements = 16;
  const auto& sets = command.sets.entries();
  std::vector<spirv::Reach> all;
  for (const spirv::Resource& resource : command.computeStage().resources.bound) {
    spirv::Reach& reach = all.emplace_back(spirv::Reach::None);
    if (!resource.isBuffer) continue;
    const DescriptorSet* set = resource.set < sets.size() ? sets[resource.set].set.get() : nullptr;
    const SetLayout::Binding* binding = set ? set->layout->find(resource.binding) : nullptr;
    const bool isKnown = binding && binding->count <= kMostElements && !set->layout->mayChangeWhileBound;
    for (uint32_t element = 0; isKnown && element < binding->count; ++element) {
      const Descriptor descriptor = set->read(resource.binding, element);
      if (descriptor.buffer) reach = std::max(reach, reach_.of(*descriptor.buffer));
    }
    if (!isKnown) reach = spirv::Reach::Records;
    if (!resource.uses.write) reach = std::min(reach, spirv::Reach::Copies);
  }
  return all;
}

void ShaderRecorder::beginDispatch(const char* name, std::optional<uint64_t> groups) {
  // The dispatch may write the records of later calls.
  commands_.recording->endCallGroups();
  const BindPoint& bound = *find(VK_PIPELINE_BIND_POINT_COMPUTE);
  const auto command = commandOf(bound, name);
  if (!command) return;
  commands_.add(ShaderOccurrence{command});
  const LiveProgram& live = *bound.programs.front().second;
  if (!live.compute) return;
  std::vector<spirv::Reach> reach = reachOf(*command);
  const spirv::Uses& byAddress = command->computeStage().resources.byAddress;
  command->isOutOfReach =
      !byAddress.read && !byAddress.write && std::ranges::count(reach, spirv::Reach::None) == std::ssize(reach);
  if (command->isOutOfReach) return;
  try {
    bindInstrumented(*live.compute, std::move(reach), groups.value_or(kGroupsOfIndirectDispatch), command);
  } catch (const Unavailable& failure) {
    return loseProgram(live, failure.what());
  }
  if (!command->sites) return;
  if (command->sites->hasUnlistedStores) {
    programs_.whyWritersUnknown =
        "a shader stores parts of words, or over 256 bytes at once, and such stores are not listed";
  }
}

const char* ShaderRecorder::obstacleTo(const ComputeShader& shader, const ShaderCommand& command) const {
  const ComputeState& state = commands_.compute;
  const DeviceTraits& traits = commands_.driver.traits;
  if (const char* obstacle = transferObstacle(commands_.scope, state)) return obstacle;
  if (!state.hasAllPushes) return "its push constants were set in a way that Copyguard does not know";
  if (state.binding == (shader.layout() ? Binding::Heaps : Binding::Layouts)) {
    return "Copyguard's push constant would unbind the descriptors of other commands";
  }
  if (!traits.inheritsState) return nullptr;
  if (command.computeStage().resources.usesDescriptors || !shader.layout() ||
      programs_.layouts.isLastPushConstantUsed) {
    return "with commandBufferInheritance, Copyguard's push constant could replace inherited state";
  }
  return stateObstacle(traits, state);
}

void ShaderRecorder::keep(const std::shared_ptr<const LayoutCopy>& layout) {
  if (layout && kept_.insert(layout.get()).second) commands_.recording->arena.keep(layout);
}

void ShaderRecorder::bindInstrumented(ComputeShader& shader, std::vector<spirv::Reach> reach, uint64_t groups,
                                      const std::shared_ptr<ShaderCommand>& command) {
  if (const char* obstacle = obstacleTo(shader, *command)) throw Unavailable(obstacle);
  const ComputeShader::Built built = shader.build(std::move(reach), programs_.compileWatch);
  if (!built.sites) return;
  const auto [driver, pipelines, arena, state, commands] = commands_.point();
  if (driver.traits.inheritsState && !state.hasSetProgramAnd(built.pushedBytes)) {
    throw Unavailable("it may inherit push constants");
  }
  command->expectedBlocks = std::min<uint64_t>(groups, UINT32_MAX) * built.sites->touchSites;
  // If it overflows the table, the touches of earlier dispatches are not to be lost with its own.
  if (blocksSinceFlush_ != 0 && command->expectedBlocks >= kBlocksOfHugeDispatch) flushAfterLast();
  const bool usesSets = command->computeStage().resources.usesDescriptors;
  VkPipelineLayout layout = shader.layout() ? shader.layout()->widened() : VK_NULL_HANDLE;
  keep(shader.layout());
  if (usesSets) computeSets.prepare(std::bind_front(&ShaderRecorder::keep, this));
  pipelines.prepareFor(state);
  const BufferRange info = arena.take(MemoryKind::Upload, sizeof(gpu::DispatchInfo));
  // So the dispatch does nothing of ours until a submission fills it in.
  std::memset(info.mapped, 0, sizeof(gpu::DispatchInfo));
  commands_.recording->addExchange({.memory = info, .inputBytes = sizeof(gpu::DispatchInfo)});
  // The Khronos layer takes a shader to use all the push data before its last.
  Push own{.offset = layout ? shader.pushOffset : static_cast<uint32_t>(roundUp(built.pushedBytes, 4))};
  own.bytes.resize(shader.pushOffset - own.offset);
  std::ranges::copy(std::as_bytes(std::span(&info.address, 1)), std::back_inserter(own.bytes));

  command->sites = built.sites;
  last_ = {command, info.address};
  isInstrumentedBound_ = true;
  bindCompute(driver, commands, built.handle);
  if (usesSets) computeSets.bindWidened(driver, commands, *shader.layout());
  for (const Push& push : state.pushes) {
    if (layout && (push.stages & VK_SHADER_STAGE_COMPUTE_BIT)) {
      repeatPush(driver, commands, push, layout, VK_SHADER_STAGE_COMPUTE_BIT);
    }
  }
  repeatPush(driver, commands, own, layout, VK_SHADER_STAGE_COMPUTE_BIT);
}

void ShaderRecorder::endDispatch() {
  if (!std::exchange(isInstrumentedBound_, false)) return;
  restoreProgramAndPushes(commands_.driver, commands_.handle(), commands_.compute);
  if (last_.command->computeStage().resources.usesDescriptors) {
    computeSets.restore(commands_.driver, commands_.handle());
  }
  blocksSinceFlush_ += last_.command->expectedBlocks;
  if (blocksSinceFlush_ >= kBlocksBeforeFlush || commands_.driver.traits.inheritsState) flushAfterLast();
}

void ShaderRecorder::flushAfterLast() {
  const auto [driver, pipelines, arena, state, commands] = commands_.point();
  if (stateObstacle(driver.traits, state)) return;
  try {
    recordFlush(driver, pipelines, state, commands, last_.info);
  } catch (const Unavailable&) {
    // Otherwise the end of the batch has a flush, which says if it fails.
    if (driver.traits.inheritsState) throw;
    return;
  }
  last_.command->flushesAfter = true;
  blocksSinceFlush_ = 0;
}

}  // namespace copyguard
