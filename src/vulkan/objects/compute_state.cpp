#include "vulkan/objects/compute_state.h"

#include <algorithm>

namespace copyguard {

void ComputeState::use(Binding kind) {
  if (kind != binding) pushes.clear();
  binding = kind;
}

void ComputeState::add(Push push) {
  use(push.layout ? Binding::Layouts : Binding::Heaps);
  std::erase_if(pushes, [&](const Push& old) {
    return old.bank.value_or(0) == push.bank.value_or(0) && (old.stages & ~push.stages) == 0 &&
           old.offset >= push.offset && old.offset + old.bytes.size() <= push.offset + push.bytes.size();
  });
  pushes.push_back(std::move(push));
}

void ComputeState::takeOver(const ComputeState& secondary) {
  if (!std::holds_alternative<std::monostate>(secondary.program)) program = secondary.program;
  // The secondary may have switched between heaps and layouts, which invalidates the values that the primary pushed.
  if (secondary.binding != Binding::Unset) {
    binding = secondary.binding;
    pushes = secondary.pushes;
  }
  if (!obstacle && !secondary.pushes.empty()) obstacle = secondary.obstacle;
}

void ComputeState::readPushed(uint32_t offset, std::span<std::byte> out) const {
  for (const Push& push : pushes) {
    const size_t end = std::min(push.offset + push.bytes.size(), offset + out.size());
    for (size_t at = std::max(push.offset, offset); at < end && push.bank.value_or(0) == 0; ++at) {
      out[at - offset] = push.bytes[at - push.offset];
    }
  }
}

bool ComputeState::hasSetProgramAnd(uint32_t pushedBytes) const {
  for (uint32_t offset = 0; offset < pushedBytes; offset += 4) {
    const auto setsIt = [&](const Push& push) {
      return push.bank.value_or(0) == 0 && (push.stages & VK_SHADER_STAGE_COMPUTE_BIT) && offset >= push.offset &&
             offset < push.offset + push.bytes.size();
    };
    if (std::ranges::none_of(pushes, setsIt)) return false;
  }
  return !std::holds_alternative<std::monostate>(program);
}

}  // namespace copyguard
