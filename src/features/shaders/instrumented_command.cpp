// Swaps the instrumented shaders in for one dispatch or draw. They get the address of their gpu::DispatchInfos as a
// push constant, which takes no barrier and no transfer, and so works inside a render pass.
#include "features/shaders/shader_recorder.h"
#include "features/shaders/touch_table.h"

namespace copyguard {
namespace {

using spirv::Reach;

// A workgroup is taken to touch one block of the table at each site.
constexpr uint64_t kBlocksBeforeFlush = 1 << 15;
constexpr uint64_t kBlocksOfHugeDispatch = 1 << 19;
constexpr uint64_t kGroupsOfIndirectDispatch = 256;
constexpr uint64_t kGroupsOfDraw = 2;

bool usesSets(const LiveProgram& live) {
  return std::ranges::any_of(live.program->stages,
                             [](const auto& each) { return each->resources.usesDescriptors && !each->usesHeap; });
}

bool usesSets(const auto& bound) {
  return std::ranges::any_of(bound.programs, [](const auto& each) { return usesSets(*each.live); });
}

bool mayStoreRecords(const ShaderStage& stage, std::span<const Reach> reach) {
  return stage.resources.byAddress.write || std::ranges::count(reach, Reach::Records) != 0;
}

}  // namespace

// What a later buffer brings into reach is judged by what is bound.
std::vector<Reach> ShaderRecorder::reachOf(const ShaderStage& stage, const BoundSets& sets) const {
  constexpr uint32_t kMostElements = 16;
  std::vector<Reach> all;
  for (const spirv::Resource& resource : stage.resources.bound) {
    Reach& reach = all.emplace_back(Reach::None);
    const bool isInSet = !stage.usesHeap && resource.set < sets.entries().size();
    const DescriptorSet* set = isInSet ? sets.entries()[resource.set].set.get() : nullptr;
    const SetLayout::Binding* binding = set ? set->layout->find(resource.binding) : nullptr;
    const bool isKnown = binding && binding->count <= kMostElements && !set->layout->mayChangeWhileBound;
    for (uint32_t element = 0; isKnown && element < binding->count; ++element) {
      const Descriptor descriptor = set->read(resource.binding, element);
      if (descriptor.buffer) reach = std::max(reach, reach_.of(*descriptor.buffer));
      if (descriptor.view) reach = std::max(reach, Reach::Copies);
    }
    if (!isKnown) reach = Reach::Records;
    if (!resource.uses.write || !resource.isBuffer()) reach = std::min(reach, Reach::Copies);
  }
  return all;
}

void ShaderRecorder::instrument(const BindPoint& bound, Run& run) {
  bool isAnyInReach = false;
  for (const auto& command : run.commands) {
    const ShaderStage& stage = *command->stage;
    if (bound.point == VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR) {
      command->whyNotInstrumented = "ray tracing shaders are not observed";
      if (stage.storesToBuffers()) {
        programs_.whyWritersUnknown = "a trace may store to buffers, and ray tracing shaders are not observed";
      }
      continue;
    }
    const std::vector<Reach> reach = reachOf(stage, *bound.sets);
    const spirv::Uses& byAddress = stage.resources.byAddress;
    command->isOutOfReach =
        !byAddress.read && !byAddress.write && std::ranges::count(reach, Reach::None) == std::ssize(reach);
    if (command->isOutOfReach) continue;
    const char* feature =
        commands_.driver.traits.hasShaders ? lackingFeatureOf(commands_.driver.traits, stage.stage) : nullptr;
    isAnyInReach |= !feature;
    if (!feature) continue;
    // Then the application's own shader cannot store either.
    command->whyNotInstrumented = fmt::format("the device lacks {}", feature);
    const std::string text =
        fmt::format("some shaders of draws are judged by what is bound: the device lacks {}", feature);
    report(once(commands_.tracker.outbox.told, lose(Check::Shaders, command->whyNotInstrumented, text),
                "stores of draws"));
  }
  try {
    if (isAnyInReach) buildStandIns(bound, run);
  } catch (const Unavailable& failure) {
    run.standIns.clear();
    for (const auto& command : run.commands) giveUp(*command, *bound.sets, failure.what());
  }
}

// The search for races says so if it matters there.
void ShaderRecorder::giveUp(ShaderCommand& command, const BoundSets& sets, const std::string& why) {
  command.sites.reset();
  if (command.isOutOfReach) return;
  command.whyNotInstrumented = why;
  const ShaderStage& stage = *command.stage;
  if (stage.stage == VK_SHADER_STAGE_COMPUTE_BIT || mayStoreRecords(stage, reachOf(stage, sets))) {
    loseProgram(command.program, why);
  }
}

void ShaderRecorder::requireNoObstacle(const BindPoint& bound) const {
  const ComputeState& state = commands_.compute;
  const DeviceTraits& traits = commands_.driver.traits;
  const auto refuseIf = [](bool holds, const char* why) {
    if (holds) throw Unavailable(why);
  };
  const bool isDraw = bound.point == VK_PIPELINE_BIND_POINT_GRAPHICS;
  const char* obstacle =
      transferObstacle(isDraw ? CommandScope{.isProtected = commands_.scope.isProtected} : commands_.scope, state);
  refuseIf(obstacle, obstacle);
  refuseIf(!(commands_.scope.family.queueFlags & VK_QUEUE_COMPUTE_BIT), "its queue family has no compute support");
  refuseIf(isDraw && isFeedbackActive, "no other pipeline can be bound while transform feedback is active");
  refuseIf(!state.hasAllPushes, "its push constants were set in a way that Copyguard does not know");
  for (const auto& [stages, handle, live] : bound.programs) {
    refuseIf(!live, "another shader of its draw is not known");
    if (!live->copy) continue;
    const LayoutCopy* layout = live->copy->layout().get();
    refuseIf(state.binding == (layout ? Binding::Heaps : Binding::Layouts),
             "Copyguard's push constant would unbind the descriptors of other commands");
    const auto isInOurs = [&](const Push& push) {
      return push.offset + push.bytes.size() > pushOffsetOf(traits, layout);
    };
    const auto hasMappings = [](const auto& stage) { return !stage->heapMappings.empty(); };
    refuseIf(std::ranges::any_of(live->program->stages, hasMappings) && std::ranges::any_of(state.pushes, isInOurs),
             "it leaves Copyguard no room for 8 bytes of push data");
    if (!traits.inheritsState) continue;
    refuseIf(isDraw || usesSets(*live) || !layout || programs_.layouts.isLastPushConstantUsed,
             "with commandBufferInheritance, Copyguard's push constant could replace inherited state");
    obstacle = stateObstacle(traits, state);
    refuseIf(obstacle, obstacle);
  }
}

void ShaderRecorder::keep(const std::shared_ptr<const LayoutCopy>& layout) {
  if (layout && kept_.insert(layout.get()).second) commands_.recording->arena.keep(layout);
}

void ShaderRecorder::buildStandIns(const BindPoint& bound, Run& run) {
  requireNoObstacle(bound);
  uint32_t infoCount = 0;
  uint32_t pushedBytes = 0;
  for (const auto& [stages, handle, live] : bound.programs) {
    const auto& ofProgram = live->program->stages;
    InstrumentedProgram::Reaches reaches;
    for (const auto& stage : ofProgram) reaches.push_back(reachOf(*stage, *bound.sets));
    const auto built = live->instrumented->build(std::move(reaches), renderPass, programs_.compileWatch);
    run.standIns.push_back(built->handle);
    pushedBytes = std::max(pushedBytes, built->pushedBytes);
    for (size_t index = 0; index < ofProgram.size(); ++index) {
      if (built->sites[index]) infoCount = std::max(infoCount, ofProgram[index]->infoIndex() + 1);
      for (const auto& command : run.commands) {
        if (command->stage == ofProgram[index].get() && !command->isOutOfReach) command->sites = built->sites[index];
      }
    }
  }
  if (infoCount == 0) return run.standIns.clear();
  const auto [driver, pipelines, arena, state, commands] = commands_.point();
  if (driver.traits.inheritsState && !state.hasSetProgramAnd(pushedBytes)) {
    throw Unavailable("it may inherit push constants");
  }
  const auto& layout = bound.programs.front().live->copy->layout();
  if (layout) layout->widened(bound.point);
  keep(layout);
  if (usesSets(bound)) bound.bindings.prepare(std::bind_front(&ShaderRecorder::keep, this));
  pipelines.prepareFor(state);
  run.infos = arena.take(MemoryKind::Upload, infoCount * sizeof(gpu::DispatchInfo));
  // So the shaders do nothing of ours until a submission fills them in.
  std::memset(run.infos.mapped, 0, run.infos.size);
}

void ShaderRecorder::addOccurrences(Run& run) {
  for (const auto& command : run.commands) {
    commands_.add(ShaderOccurrence{command});
    if (!command->sites) continue;
    constexpr uint32_t kSize = sizeof(gpu::DispatchInfo);
    commands_.recording->addExchange(
        {.memory = run.infos.part(uint64_t{kSize} * command->stage->infoIndex(), kSize), .inputBytes = kSize});
    if (command->sites->hasUnlistedStores) {
      programs_.whyWritersUnknown =
          "a shader stores parts of words, or over 256 bytes at once, and such stores are not listed";
    }
  }
}

void ShaderRecorder::bindStandIns(const BindPoint& bound, const Run& run, std::optional<uint64_t> groups) {
  const auto [driver, pipelines, arena, state, commands] = commands_.point();
  const bool isDraw = bound.point == VK_PIPELINE_BIND_POINT_GRAPHICS;
  pipelines.prepareFor(state);
  for (const auto& command : run.commands) {
    if (!command->sites) continue;
    const uint64_t blocks =
        std::min<uint64_t>(groups.value_or(isDraw ? kGroupsOfDraw : kGroupsOfIndirectDispatch), UINT32_MAX) *
        command->sites->touchSites;
    // If it overflows the table, the touches of earlier commands are not to be lost with its own.
    if (!isDraw && blocksSinceFlush_ != 0 && blocks >= kBlocksOfHugeDispatch) flushAfterLast();
    command->expectedBlocks += blocks;
    blocksSinceFlush_ += blocks;
    last_ = {command, run.infos.address + sizeof(gpu::DispatchInfo) * command->stage->infoIndex()};
  }
  const LayoutCopy* layout = bound.programs.front().live->copy->layout().get();
  VkPipelineLayout widened = layout ? layout->widened(bound.point) : VK_NULL_HANDLE;
  const VkShaderStageFlags pushedStages = wideRangeOf(driver, bound.point).stageFlags;
  // The Khronos layer takes a shader to use all the push data before its last.
  Push own{.offset = layout ? pushOffsetOf(driver.traits, layout) : 0};
  own.bytes.resize(pushOffsetOf(driver.traits, layout) - own.offset);
  state.readPushed(own.offset, own.bytes);
  std::ranges::copy(std::as_bytes(std::span(&run.infos.address, 1)), std::back_inserter(own.bytes));

  areStandInsBound_ = true;
  for (size_t index = 0; index < run.standIns.size(); ++index) {
    bindProgram(driver, commands, bound.programs[index].stages, run.standIns[index]);
  }
  if (layout && usesSets(bound)) bound.bindings.bindWidened(driver, commands, *layout);
  for (const Push& push : state.pushes) {
    if (layout && (push.stages & stagesOf(bound.point))) repeatPush(driver, commands, push, widened, pushedStages);
  }
  repeatPush(driver, commands, own, widened, pushedStages);
}

void ShaderRecorder::endCommand(VkPipelineBindPoint point) {
  if (!std::exchange(areStandInsBound_, false)) return;
  const BindPoint& bound = *find(point);
  const Driver& driver = commands_.driver;
  for (const BoundProgram& each : bound.programs) bindProgram(driver, commands_.handle(), each.stages, each.handle);
  restorePushes(driver, commands_.handle(), commands_.compute);
  if (usesSets(bound)) bound.bindings.restore(driver, commands_.handle());
  if (point == VK_PIPELINE_BIND_POINT_COMPUTE &&
      (blocksSinceFlush_ >= kBlocksBeforeFlush || driver.traits.inheritsState)) {
    flushAfterLast();
  }
}

void ShaderRecorder::flushAfterLast() {
  const auto [driver, pipelines, arena, state, commands] = commands_.point();
  if (!last_.command || stateObstacle(driver.traits, state)) return;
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
