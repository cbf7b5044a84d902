#include "features/shaders/spirv/resources.h"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "features/shaders/spirv/memory_operands.h"

namespace copyguard::spirv {
namespace {

using spv::Decoration;
using spv::Op;
using spv::StorageClass;

constexpr const char* kOtherUseOfHeap =
    "it uses the resource heap as other than an array of descriptors, or works out that array's stride";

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
    if (indexesHeap(module_, instruction)) return readHeapIndex(instruction);
    for (const auto& [word, role] : ids_) {
      if (instruction[word] == heap_ && !instruction.is(Op::OpExtInst)) throw CannotFollow(kOtherUseOfHeap);
    }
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
  const Instruction& typeIn(const Instruction& variable) const {
    if (variable.is(Op::OpVariable)) return module_.definition(module_.definition(variable.type)[3]);
    const bool namesType = variable.is(Op::OpUntypedVariableKHR) && variable.words.size() > 4;
    return module_.definition(namesType ? variable[4] : variable.result);
  }

  uint32_t countOf(const Instruction& variable) const {
    const Instruction& type = typeIn(variable);
    if (type.is(Op::OpTypeArray)) return module_.constant(type[3]).value_or(UINT32_MAX);
    return type.is(Op::OpTypeRuntimeArray) ? UINT32_MAX : 1;
  }

  // Without the arrays around it.
  const Instruction* elementOf(const Instruction& variable) const {
    const Instruction* type = &typeIn(variable);
    while (type->is(Op::OpTypeArray, Op::OpTypeRuntimeArray)) {
      const Instruction& inner = module_.definition((*type)[2]);
      expectWellFormed(inner.offset < type->offset);
      type = &inner;
    }
    return type;
  }

  // It has to be on the variable, or on all members.
  bool has(Id variable, Decoration which) const {
    const Instruction& type = *elementOf(module_.definition(variable));
    bool isOnAll = type.is(Op::OpTypeStruct);
    for (uint32_t member = 0; isOnAll && member + 2 < type.words.size(); ++member) {
      isOnAll = module_.decoration(type.result, which, member).has_value();
    }
    return isOnAll || module_.decoration(variable, which);
  }

  // Empty for what no copy can write, such as a sampler.
  std::optional<Resource> resourceOf(const Instruction& variable) const {
    const Instruction* type = elementOf(variable);
    Resource resource{
        variable.result,  0, 0, ReadKind::Storage, Form::Buffer, has(variable.result, Decoration::NonWritable),
        countOf(variable)};
    if (type->is(Op::OpTypeStruct, Op::OpTypeBufferEXT)) {
      const auto storage = static_cast<StorageClass>(type->is(Op::OpTypeStruct) ? variable[3] : (*type)[2]);
      if (storage == StorageClass::Uniform && !module_.decoration(type->result, Decoration::BufferBlock)) {
        resource.kind = ReadKind::Uniform;
      }
      return resource;
    }
    resource.form = type->is(Op::OpTypeSampledImage) ? Form::ImageWithSampler : Form::Image;
    if (type->is(Op::OpTypeSampledImage)) type = &module_.definition((*type)[2]);
    if (!type->is(Op::OpTypeImage) || isOutOfCopiesReach(*type)) return std::nullopt;
    if (isTexelBuffer(*type)) resource.form = Form::TexelBuffer;
    if ((*type)[7] == 1) resource.kind = ReadKind::Sampled;
    return resource;
  }

  void addVariable(const Instruction& variable) {
    if (module_.decoration(variable.result, Decoration::BuiltIn) ==
        static_cast<uint32_t>(spv::BuiltIn::ResourceHeapEXT)) {
      heap_ = variable.result;
    }
    const auto set = module_.decoration(variable.result, Decoration::DescriptorSet);
    const auto binding = module_.decoration(variable.result, Decoration::Binding);
    if (binding) descriptors_.insert(variable.result);
    std::optional<Resource> resource = set && binding ? resourceOf(variable) : std::nullopt;
    if (!set || !binding || !resource) return;
    std::tie(resource->set, resource->binding) = std::pair(*set, *binding);
    origins_[variable.result] = found_.bound.size();
    found_.bound.push_back(*resource);
  }

  HeapStride strideOf(const Instruction& array) const {
    if (const auto bytes = module_.decoration(array.result, Decoration::ArrayStride)) return {*bytes};
    const auto id = module_.decoration(array.result, Decoration::ArrayStrideIdEXT);
    if (!id) throw CannotFollow(kOtherUseOfHeap);
    if (const auto bytes = module_.constant(*id)) return {*bytes};
    const Instruction& size = module_.definition(*id);
    if (!size.is(Op::OpConstantSizeOfEXT) || module_.definition(size[3]).is(Op::OpTypeSampler)) {
      throw CannotFollow(kOtherUseOfHeap);
    }
    return {0, module_.definition(size[3]).is(Op::OpTypeImage)};
  }

  void readHeapIndex(const Instruction& chain) {
    const Instruction& array = module_.definition(chain[3]);
    const bool isArray = array.is(Op::OpTypeArray, Op::OpTypeRuntimeArray) && chain.words.size() == 6 &&
                         chain.is(Op::OpUntypedAccessChainKHR, Op::OpUntypedInBoundsAccessChainKHR);
    if (!isArray ||
        !module_.definition(array[2]).is(Op::OpTypeImage, Op::OpTypeBufferEXT, Op::OpTypeAccelerationStructureKHR)) {
      throw CannotFollow(kOtherUseOfHeap);
    }
    const size_t index = std::ranges::find(found_.bound, array.result, &Resource::variable) - found_.bound.begin();
    if (index == found_.bound.size()) {
      const std::optional<Resource> resource = resourceOf(array);
      if (!resource) return;
      found_.bound.emplace_back(*resource).inHeap = strideOf(array);
    }
    origins_[chain.result] = index;
  }

  void readOtherUse(const Instruction& instruction, size_t index) {
    Resource& resource = found_.bound[index];
    const bool isQuery = instruction.opcode->name.starts_with("OpImageQuery") ||
                         instruction.is(Op::OpArrayLength, Op::OpUntypedArrayLengthKHR);
    if (isQuery) return;
    if (baseOf(instruction) != 0 ||
        instruction.is(Op::OpSampledImage, Op::OpImage, Op::OpImageTexelPointer, Op::OpUntypedImageTexelPointerEXT)) {
      origins_[instruction.result] = index;
    } else if (instruction.opcode->group == Group::Image) {
      const bool writes = instruction.is(Op::OpImageWrite);
      addUse(resource.uses, instruction, !writes, writes);
    } else {
      // It goes where we do not follow, such as into a function, so its decorations have to tell.
      addUse(resource.uses, instruction, !has(resource.variable, Decoration::NonReadable),
             resource.kind == ReadKind::Storage && !resource.isReadOnly);
    }
  }

  const Module& module_;
  Resources found_;
  std::unordered_map<Id, size_t> origins_;  // the resource that a pointer or an image comes from
  std::unordered_set<Id> descriptors_;
  Id heap_ = 0;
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
