#include "features/shaders/spirv/accesses.h"

#include <algorithm>

#include "features/shaders/spirv/texel_places.h"

namespace copyguard::spirv {
namespace {

using spv::Op;

size_t resourceOf(const Resources& resources, const BufferPointer& pointer) {
  return std::ranges::find(resources.bound, pointer.root, &Resource::variable) - resources.bound.begin();
}

// Of a texel, as far as one gpu::Store holds them.
std::vector<Scalar> componentsOf(const Module& module, Id texel) {
  const Instruction& type = module.typeOf(texel);
  if (!type.is(Op::OpTypeVector)) return {{0, type[2] / 8, type.result}};
  const uint32_t size = module.definition(type[2])[2] / 8;
  std::vector<Scalar> components;
  for (uint32_t index = 0; index < std::min(type[3], size > 4 ? 2U : 4U); ++index) {
    components.push_back({uint64_t{size} * index, size, type[2], {index}});
  }
  return components;
}

Access ofTexel(const Module& module, const Resources& resources, const Reachable& at, const TexelOperand& texel) {
  const MemoryOperand& operand = texel.access;
  BufferPointer pointer = followPointer(module, texel.image);
  const size_t resource = resourceOf(resources, pointer);
  Operation operation{.instruction = at.instruction->offset,
                      .kind = texel.type[7] == 1 ? ReadKind::Sampled : ReadKind::Storage,
                      .isBound = true,
                      .target = targetOf(*at.instruction, texel),
                      .reads = operand.reads,
                      .writes = operand.writes,
                      .runs = {{0, isTexelBuffer(texel.type) ? 4U : 1U}}};
  if (operation.isOnImage()) return {at, operand, pointer, operation, resource, texel};
  pointer.steps.push_back({texel.coordinate, 4});
  if (operand.writes) {
    pointer.scalars = componentsOf(module, operand.storedValue ? operand.storedValue : at.instruction->result);
  }
  return {at, operand, pointer, operation, resource};
}

}  // namespace

std::vector<Run> runsOf(std::span<const Scalar> scalars, uint64_t origin) {
  std::vector<Run> runs;
  for (const Scalar& each : scalars) {
    expectWellFormed(each.offset - origin < gpu::kOutOfBounds);
    const auto offset = static_cast<uint32_t>(each.offset - origin);
    if (runs.empty() || runs.back().offset + runs.back().size < offset) runs.push_back({offset, 0});
    runs.back().size = std::max(runs.back().size, offset + each.size - runs.back().offset);
  }
  return runs;
}

std::vector<Access> accessesOf(const Module& module, const Resources& resources, const Reachable& at) {
  if (const auto texel = texelOperandOf(module, *at.instruction)) {
    if (isOutOfCopiesReach(texel->type)) return {};
    return {ofTexel(module, resources, at, *texel)};
  }
  std::vector<Access> accesses;
  for (const MemoryOperand& operand : memoryOperandsOf(module, *at.instruction)) {
    const std::optional<spv::StorageClass> storage = module.storageOf(operand.pointer);
    const bool isBound = storage == spv::StorageClass::Uniform || storage == spv::StorageClass::StorageBuffer;
    if (!isBound && storage != spv::StorageClass::PhysicalStorageBuffer) continue;
    if (!operand.hasKnownSize) {
      throw CannotFollow("it reaches a buffer with " + std::string(at.instruction->opcode->name));
    }
    BufferPointer pointer =
        followAccess(module, operand.pointer,
                     operand.storedValue ? module.definition(operand.storedValue).type : at.instruction->type);
    if (pointer.scalars.empty()) continue;
    const size_t resource = resourceOf(resources, pointer);
    Operation operation{.instruction = at.instruction->offset,
                        .kind = resource < resources.bound.size() ? resources.bound[resource].kind : ReadKind::Storage,
                        .isBound = isBound,
                        .target = Target::Bytes,
                        .reads = operand.reads,
                        .writes = operand.writes,
                        .runs = runsOf(pointer.scalars)};
    accesses.push_back({at, operand, std::move(pointer), std::move(operation), resource});
  }
  return accesses;
}

}  // namespace copyguard::spirv
