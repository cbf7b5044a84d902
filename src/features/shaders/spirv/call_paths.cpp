#include "features/shaders/spirv/call_paths.h"

namespace copyguard::spirv {
namespace {

constexpr size_t kDeepestCall = 256;  // which also ends a recursion, as Vulkan has none
constexpr size_t kMostPaths = 1 << 17;

}  // namespace

CallPaths::CallPaths(ModuleEditor& editor, std::span<const Reachable> reachable) : editor_(editor) {
  for (const Reachable& each : reachable) {
    if (each.instruction->is(spv::Op::OpFunctionCall)) calls_[(*each.instruction)[3]].push_back(&each);
  }
}

const CallPaths::OfFunction& CallPaths::of(Id function, size_t depth) {
  if (const auto known = known_.find(function); known != known_.end()) return known->second;
  if (depth > kDeepestCall) throw CannotFollow("its calls are nested too deeply");
  const std::vector<const Reachable*>& calls = callsOf(function);
  if (calls.empty()) return known_[function];
  size_t count = 0;
  for (const Reachable* call : calls) count += of(call->function, depth + 1).count;
  if (all_.size() + count > kMostPaths) throw CannotFollow("it has too many accesses to buffers");
  const OfFunction own{static_cast<uint32_t>(all_.size()), static_cast<uint32_t>(count),
                       count == 1 ? 0 : editor_.privateVariable(editor_.integer(32))};
  for (const Reachable* call : calls) {
    const OfFunction& outer = of(call->function);
    const auto first = static_cast<uint32_t>(all_.size()) - own.first;
    for (uint32_t index = 0; index < outer.count; ++index) {
      all_.push_back({call->instruction->offset, outer.first + index});
    }
    if (own.variable == 0) continue;
    editor_.emitBefore(*call->instruction, [&] {
      editor_.emitWithoutResult(spv::Op::OpStore, {own.variable, emitNumber(outer, first, 1)});
    });
  }
  return known_[function] = own;
}

Id CallPaths::emitNumber(const OfFunction& paths, uint32_t first, uint32_t factor) {
  if (paths.variable == 0) return editor_.word(first);
  const Id type = editor_.integer(32);
  const Id path = editor_.emit(spv::Op::OpLoad, type, {paths.variable});
  const Id scaled = editor_.emit(spv::Op::OpIMul, type, {path, editor_.word(factor)});
  return editor_.emit(spv::Op::OpIAdd, type, {scaled, editor_.word(first)});
}

}  // namespace copyguard::spirv
