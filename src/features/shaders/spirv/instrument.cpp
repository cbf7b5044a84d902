#include "features/shaders/spirv/instrument.h"

#include <algorithm>

#include "embedded/observer.h"
#include "features/shaders/spirv/invocation.h"
#include "features/shaders/spirv/store_calls.h"
#include "features/shaders/spirv/touch_calls.h"

namespace copyguard::spirv {
namespace {

using spv::Op;

const Observer& observerFor(const Module& module, const InstrumentOptions& options) {
  // Never destroyed, because the application may still call Vulkan while static objects die.
  static const auto* const observers = new std::array{Observer(embedded::observer[0]), Observer(embedded::observer[1])};
  const auto model = std::ranges::find(module.instructions(), Op::OpMemoryModel, &Instruction::op);
  expectWellFormed(model != module.instructions().end());
  const bool isScoped = static_cast<spv::MemoryModel>((*model)[2]) == spv::MemoryModel::Vulkan;
  if (!isScoped && !options.mayUseDeviceScope) {
    throw CannotFollow("it does not use the Vulkan memory model, and the device lacks vulkanMemoryModelDeviceScope");
  }
  return (*observers)[isScoped ? 1 : 0];
}

// Such a driver does not count the turns of a loop that it unrolls, which it may not do once the loop has grown.
void requireSameTurns(std::span<const Reachable> reachable) {
  const auto isLoop = [](const Reachable& each) { return each.instruction->is(Op::OpLoopMerge); };
  if (std::ranges::count_if(reachable, isLoop) < 2) return;
  throw CannotFollow(
      "it has several loops, and this version of lavapipe might end them early once they are instrumented; Mesa 26.1 "
      "does not");
}

bool endsEffects(const Reachable& each) {
  return each.instruction->is(Op::OpKill, Op::OpTerminateInvocation, Op::OpDemoteToHelperInvocation,
                              Op::OpEmitMeshTasksEXT);
}

// Leaves the editor after the call of the application's own function.
void wrap(Instrumenting& with, const Instruction& entryPoint, const PushedAddress& pushed) {
  ModuleEditor& editor = with.editor;
  editor.wrapEntryPoint(entryPoint);
  const bool listsStores = with.sites.touchSites < with.sites.all.size();
  const Id invocation = listsStores ? emitInvocation(with.module, entryPoint, editor)
                                    : editor.declare(Op::OpConstantNull, {}, editor.vector(3));
  // No flush comes between draws, so their table is fuller. And many invocations sample one texel.
  const bool hasManyRepeats =
      static_cast<spv::ExecutionModel>(entryPoint[1]) != spv::ExecutionModel::GLCompute || with.sites.hasImages;
  const Id pointerType =
      editor.type(Op::OpTypePointer, {static_cast<uint32_t>(spv::StorageClass::PushConstant), editor.vector(2)});
  const Id pointer = editor.emit(Op::OpAccessChain, pointerType, {pushed.variable, editor.word(pushed.member)});
  editor.call(with.observer.enterDispatch,
              {editor.emit(Op::OpLoad, editor.vector(2), {pointer}), editor.word(with.options.infoIndex), invocation,
               editor.word(hasManyRepeats ? 1 : 0)});
  editor.emit(Op::OpFunctionCall, with.module.definition(entryPoint[2]).type, {entryPoint[2]});
}

}  // namespace

std::vector<uint32_t> Sites::callsOf(uint32_t site) const {
  std::vector<uint32_t> calls;
  for (uint32_t path = all[site].path; path != 0; path = paths[path].before) calls.push_back(paths[path].call);
  return calls;
}

Instrumented instrument(const Module& module, const Instruction& entryPoint, const Resources& resources,
                        const InstrumentOptions& options) {
  Instrumenting with{module, resources, options, observerFor(module, options),
                     reachableInstructions(module, entryPoint)};
  with.editor.link(with.observer.module);
  const bool mayEndEarly = std::ranges::any_of(with.reachable, endsEffects);
  TouchCalls touches(with, !mayEndEarly);
  StoreCalls stores(with);
  bool hasRepeatingAccess = false;
  for (const Reachable& each : with.reachable) {
    const bool isCall = each.instruction->is(Op::OpFunctionCall);
    const bool endsBlock = each.instruction->is(Op::OpLabel, Op::OpFunctionEnd) || endsEffects(each);
    if (endsBlock || (isCall && mayEndEarly)) touches.endBlock();
    if (endsBlock || isCall || each.instruction->is(Op::OpControlBarrier)) stores.endGroup();
    for (const Access& access : accessesOf(module, resources, each)) {
      const Reach reach = access.resource < options.reach.size() ? options.reach[access.resource] : Reach::Records;
      if (reach == Reach::None || !options.mayStore) continue;
      if (access.operand.writes && reach == Reach::Records && !access.inImage) stores.add(access);
      touches.add(access);
      hasRepeatingAccess |= each.mayRepeat;
    }
  }
  touches.endBlock();
  stores.endGroup();
  if (with.sites.all.empty()) return {.pushedBytes = ownPushedBytes(module, entryPoint, with.reachable, options.room)};
  if (options.limitsTurns && hasRepeatingAccess) requireSameTurns(with.reachable);
  const PushedAddress pushed = addPushedAddress(module, entryPoint, with.reachable, options.room, with.editor);
  wrap(with, entryPoint, pushed);
  touches.finish();
  with.sites.paths = with.paths.take();
  with.sites.reach = options.reach;
  return {with.editor.finish(), std::move(with.sites), pushed.ownEnd, touches.inlinedCalls()};
}

}  // namespace copyguard::spirv
