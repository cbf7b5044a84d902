#include "features/shaders/spirv/resources.h"

#include <unordered_map>
#include <unordered_set>

#include "features/shaders/spirv/memory_operands.h"

namespace copyguard::spirv {
namespace {

using spv::Decoration;
using spv::Op;
using spv::StorageClass;

void addUse(Uses& uses, const Instruction& instruction, bool reads, bool writes) {
  if (reads && !uses.read) uses.read = instruction.offset;
  if (writes && !uses.write) uses.write = instruction.offset;
}

class ResourceFinder {
 public:
  explicit ResourceFinder(const Module& module) : module_(module) {
    for (const Instruction& instruction : module.instructions()) {
      if (instruction.is(Op::OpFunction)) break;
      if (instruction.is(Op::OpVariable, Op::OpUntypedVariableKHR)) addVariable(instruction);
    }
  }

  void read(const Instruction& instruction) {
    findIds(*instruction.opcode, instruction.words, ids_);
    for (const auto& [word, role] : ids_) found_.usesDescriptors |= descriptors_.contains(instruction[word]);
    const std::vector<MemoryOperand> operands = memoryOperandsOf(module_, instruction);
    for (const MemoryOperand& operand : operands) {
      if (module_.storageOf(operand.pointer) == StorageClass::PhysicalStorageBuffer) {
        addUse(found_.byAddress, instruction, operand.reads, operand.writes);
      }
      const auto origin = origins_.find(operand.pointer);
      if (origin == origins_.end()) continue;
      Resource& resource = found_.bound[origin->second];
      if (instruction.is(Op::OpLoad) && module_.storageOf(operand.pointer) == StorageClass::UniformConstant) {
        origins_[instruction.result] = origin->second;
      } else {
        addUse(resource.uses, instruction, operand.reads, operand.writes);
      }
    }
    if (!operands.empty() || instruction.is(Op::OpExtInst)) return;
    for (const auto& [word, role] : ids_) {
      const auto origin = role == IdOperand::Role::Result ? origins_.end() : origins_.find(instruction[word]);
      if (origin != origins_.end()) readOtherUse(instruction, origin->second);
    }
  }

  Resources take() {
    std::erase_if(found_.bound, [](const Resource& each) { return !each.uses.read && !each.uses.write; });
    return std::move(found_);
  }

 private:
  // Without the arrays and the sampler around it. Null for an untyped variable that has no type.
  const Instruction* elementOf(const Instruction& variable) const {
    const bool isTyped = variable.is(Op::OpVariable);
    if (!isTyped && variable.words.size() <= 4) return nullptr;
    const Instruction* type = &module_.definition(isTyped ? module_.definition(variable.type)[3] : variable[4]);
    while (type->is(Op::OpTypeArray, Op::OpTypeRuntimeArray, Op::OpTypeSampledImage)) {
      const Instruction& inner = module_.definition((*type)[2]);
      expectWellFormed(inner.offset < type->offset);
      type = &inner;
    }
    return type;
  }

  void addVariable(const Instruction& variable) {
    const auto set = module_.decoration(variable.result, Decoration::DescriptorSet);
    const auto binding = module_.decoration(variable.result, Decoration::Binding);
    if (binding) descriptors_.insert(variable.result);
    const Instruction* type = set && binding ? elementOf(variable) : nullptr;
    if (!set || !binding || !type) return;
    Resource resource{variable.result, *set, *binding, ReadKind::Storage,
                      type->is(Op::OpTypeStruct) || isTexelBuffer(*type)};
    if (type->is(Op::OpTypeStruct)) {
      const bool isUniform = static_cast<StorageClass>(variable[3]) == StorageClass::Uniform &&
                             !module_.decoration(type->result, Decoration::BufferBlock);
      if (isUniform) resource.kind = ReadKind::Uniform;
    } else if (!type->is(Op::OpTypeImage) || static_cast<spv::Dim>((*type)[3]) == spv::Dim::SubpassData) {
      return;
    } else if ((*type)[7] == 1) {
      resource.kind = ReadKind::Sampled;
    }
    origins_[variable.result] = found_.bound.size();
    found_.bound.push_back(resource);
  }

  void readOtherUse(const Instruction& instruction, size_t index) {
    Resource& resource = found_.bound[index];
    const bool isQuery = instruction.opcode->name.starts_with("OpImageQuery") ||
                         instruction.is(Op::OpArrayLength, Op::OpUntypedArrayLengthKHR);
    if (isQuery) return;
    if (baseOf(instruction) != 0 || instruction.is(Op::OpSampledImage, Op::OpImage, Op::OpImageTexelPointer)) {
      origins_[instruction.result] = index;
    } else if (instruction.opcode->group == Group::Image) {
      const bool writes = instruction.is(Op::OpImageWrite);
      addUse(resource.uses, instruction, !writes, writes);
    } else {
      // It goes where we do not follow, such as into a function, so its decorations have to tell.
      const Id element = elementOf(module_.definition(resource.variable))->result;
      const auto has = [&](Decoration which) {
        return module_.decoration(resource.variable, which) || module_.decoration(element, which, 0);
      };
      addUse(resource.uses, instruction, !has(Decoration::NonReadable),
             resource.kind == ReadKind::Storage && !has(Decoration::NonWritable));
    }
  }

  const Module& module_;
  Resources found_;
  std::unordered_map<Id, size_t> origins_;  // the resource that a pointer or an image comes from
  std::unordered_set<Id> descriptors_;
  std::vector<IdOperand> ids_;
};

}  // namespace

Resources resourcesOf(const Module& module, const Instruction& entryPoint) {
  ResourceFinder finder(module);
  for (const auto& function : module.reachableFrom(entryPoint[2])) {
    for (const Instruction& instruction : function) finder.read(instruction);
  }
  return finder.take();
}

}  // namespace copyguard::spirv
