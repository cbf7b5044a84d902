#include "features/shaders/spirv/touch_calls.h"

#include <algorithm>
#include <utility>

#include "features/shaders/spirv/texel_places.h"

namespace copyguard::spirv {
namespace {

bool isInBytes(const Access& access) {
  const auto isSmall = [](const Scalar& each) { return each.size % 4 != 0; };
  if (access.operation.target != Target::Bytes) return access.operation.isOnImage();
  return std::ranges::any_of(access.pointer.scalars, isSmall);
}

uint32_t shiftOf(const Access& access) { return gpu::unitShiftOf(isInBytes(access) ? 1 : 0); }

uint32_t kindOf(const Access& access) {
  return (access.operand.reads ? gpu::kNoteReads : 0) | (access.operand.writes ? gpu::kNoteWrites : 0);
}

}  // namespace

// A CPU's driver takes many times as long to compile such a loop unrolled, and runs it no faster.
bool TouchCalls::isUnrolled(const Access& access) const {
  return !access.at.unrolledLoops.empty() && (!with_.options.isForCpu || with_.options.limitsTurns);
}

void TouchCalls::add(const Access& access) {
  if (!isUnrolled(access)) keptLoops_.insert(access.at.unrolledLoops.begin(), access.at.unrolledLoops.end());
  // Holding takes the most code, of which an unrolled loop has many copies.
  if (mayHold_ && access.at.mayRepeat && !isUnrolled(access) && heldShifts_.size() < gpu::kHeldSites) {
    return holdTouch(access);
  }
  TouchGroup& group = groups_[{kindOf(access), shiftOf(access)}];
  group.push_back(access);
  if (group.size() == (with_.options.limitsTurns ? 1 : gpu::kTouchesInGroup)) noteGroup(std::exchange(group, {}));
}

void TouchCalls::endBlock() {
  for (const auto& [kind, group] : std::exchange(groups_, {})) noteGroup(group);
}

void TouchCalls::finish() {
  ModuleEditor& editor = with_.editor;
  for (uint32_t index = 0; index < heldShifts_.size(); ++index) {
    editor.call(with_.observer.releaseTouch, {editor.word(heldShifts_[index]), editor.word(index)});
  }
  for (const Instruction* loop : keptLoops_) {
    editor.replace(*loop);
    editor.emitWithoutResult(spv::Op::OpLoopMerge,
                             {(*loop)[1], (*loop)[2], static_cast<uint32_t>(spv::LoopControlMask::DontUnroll)});
  }
}

Id TouchCalls::emitPlace(const Access& access) {
  Places::Place place = with_.places.emit(access.pointer);
  if (access.inImage) {
    const Id texel = emitTexelPlace(with_, *access.at.instruction, *access.inImage);
    place.offset = with_.editor.emit(spv::Op::OpUConvert, with_.editor.integer(64), {texel});
  }
  return with_.places.pack(place);
}

// The arguments that all functions for touches start with. Only a touch's start is noted; the host knows what
// follows.
ModuleEditor::Words TouchCalls::argumentsFor(std::span<const Access> group, size_t places) {
  const CallPaths::OfFunction& paths = with_.paths.of(group.front().at.function);
  with_.editor.moveBefore(*group.back().at.instruction);
  ModuleEditor::Words arguments;
  for (const Access& each : group) arguments.push_back(emitPlace(each));
  arguments.resize(places, arguments.back());
  arguments.push_back(with_.paths.emitNumber(paths, with_.sites.tagCount() + (isInBytes(group.front()) ? 1 : 0), 2));
  arguments.insert(arguments.end(),
                   {with_.editor.word(shiftOf(group.front())), with_.editor.word(kindOf(group.front()))});
  for (const Access& each : group) with_.addSites(each.operation, paths);
  // An unrolled loop is taken to have 16 turns.
  const size_t loops = isUnrolled(group.front()) ? std::min<size_t>(group.front().at.unrolledLoops.size(), 2) : 0;
  inlinedCalls_ += size_t{paths.count} << 4 * loops;
  with_.sites.touchSites += static_cast<uint32_t>(group.size()) * paths.count;
  return arguments;
}

void TouchCalls::holdTouch(const Access& access) {
  ModuleEditor::Words arguments = argumentsFor({&access, 1}, 1);
  arguments.push_back(with_.editor.word(static_cast<uint32_t>(heldShifts_.size())));
  heldShifts_.push_back(shiftOf(access));
  with_.editor.call(with_.observer.holdTouch, arguments);
}

void TouchCalls::noteGroup(const TouchGroup& group) {
  if (group.empty()) return;
  const Access& first = group.front();
  if (group.size() == 1) {
    // A load from a place that differs between invocations takes a CPU's driver long to compile.
    const bool looksFirst = !with_.options.isForCpu || (first.operation.isBound && first.pointer.steps.empty());
    with_.editor.call(looksFirst ? with_.observer.noteTouchIfNew : with_.observer.noteTouch, argumentsFor(group, 1));
    return;
  }
  ModuleEditor::Words arguments = argumentsFor(group, gpu::kTouchesInGroup);
  arguments.insert(arguments.end(), {with_.editor.word(static_cast<uint32_t>(group.size())),
                                     with_.editor.word(2 * with_.paths.of(first.at.function).count)});
  with_.editor.call(with_.observer.noteGroup, arguments);
}

}  // namespace copyguard::spirv
