#include "features/shaders/spirv/buffer_layout.h"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>
#include <utility>

#include "features/shaders/spirv/memory_operands.h"

namespace copyguard::spirv {
namespace {

// Of the members, elements and components of a value that one instruction loads or stores.
constexpr size_t kMostParts = 1 << 18;
constexpr size_t kDeepestNesting = 255;  // one of SPIR-V's universal limits

// A type, and what the structure around it says about its layout.
struct Position {
  const Instruction* type;
  uint64_t offset = 0;
  uint32_t matrixStride = 0;
  bool isRowMajor = false;
  uint32_t componentStride = 0;  // of a column of a row-major matrix
};

class LayoutWalker {
 public:
  explicit LayoutWalker(const Module& module) : module_(module) {}

  BufferPointer follow(Id pointer, bool isAccessed, Id valueType) {
    std::vector<const Instruction*> chains;
    const Instruction* root = &module_.definition(pointer);
    while (const Id base = originOf(*root)) {
      if (baseOf(*root) != 0) chains.push_back(root);
      const uint32_t offset = std::exchange(root, &module_.definition(base))->offset;
      expectWellFormed(root->offset < offset);
    }
    found_.root = !chains.empty() && indexesHeap(module_, *chains.back()) ? (*chains.back())[3] : root->result;
    const Instruction& rootType = module_.definition(root->type);
    Position position{rootType.is(spv::Op::OpTypePointer) ? &module_.definition(rootType[3]) : &rootType};
    isBound_ = module_.storageOf(pointer) != spv::StorageClass::PhysicalStorageBuffer;
    awaitsDescriptorIndex_ = isArrayOfDescriptors(*position.type);
    for (const Instruction* chain : std::views::reverse(chains)) walk(*chain, position);
    found_.offset = std::exchange(position.offset, 0);
    if (!isAccessed) return std::move(found_);
    if (awaitsDescriptorIndex_) throw CannotFollow("it reads a whole array of buffers at once");
    if (module_.typeOf(pointer).is(spv::Op::OpTypeUntypedPointerKHR)) {
      if (valueType == 0) throw CannotFollow("it copies memory through an untyped pointer");
      if (position.type->result != valueType) position = {&module_.definition(valueType)};
    }
    addScalars(position);
    std::ranges::stable_sort(found_.scalars, {}, &Scalar::offset);
    return std::move(found_);
  }

 private:
  Id originOf(const Instruction& made) const {
    const bool loadsImage =
        made.is(spv::Op::OpLoad) && module_.storageOf(made[3]) == spv::StorageClass::UniformConstant;
    return loadsImage || made.is(spv::Op::OpImage, spv::Op::OpSampledImage) ? made[3] : baseOf(made);
  }

  bool isArrayOfDescriptors(const Instruction& type) const {
    if (!isBound_ || !type.is(spv::Op::OpTypeArray, spv::Op::OpTypeRuntimeArray)) return false;
    return module_.definition(type[2]).is(spv::Op::OpTypeImage, spv::Op::OpTypeSampledImage,
                                          spv::Op::OpTypeBufferEXT) ||
           module_.decoration(type[2], spv::Decoration::Block) ||
           module_.decoration(type[2], spv::Decoration::BufferBlock);
  }

  uint32_t required(Id id, spv::Decoration which, uint32_t member = Module::kWholeType) const {
    const std::optional<uint32_t> value = module_.decoration(id, which, member);
    if (!value) throw CannotFollow("the layout of one of its buffers is not declared");
    return *value;
  }

  uint32_t scalarSize(const Instruction& type) const {
    if (type.is(spv::Op::OpTypePointer, spv::Op::OpTypeUntypedPointerKHR)) return 8;
    if (!type.is(spv::Op::OpTypeInt, spv::Op::OpTypeFloat) || type[2] % 8 != 0 || type[2] == 0 || type[2] > 64) {
      throw CannotFollow(fmt::format("it keeps an {} in a buffer", type.opcode->name));
    }
    return type[2] / 8;
  }

  Position member(const Position& outer, uint32_t index) const {
    const Id type = outer.type->result;
    return {&module_.definition((*outer.type)[size_t{2} + index]),
            outer.offset + required(type, spv::Decoration::Offset, index),
            module_.decoration(type, spv::Decoration::MatrixStride, index).value_or(0),
            module_.decoration(type, spv::Decoration::RowMajor, index).has_value()};
  }

  // Moves to the first element of an array, a matrix or a vector, and returns the distance to the next.
  uint32_t enter(Position& position) const {
    const Instruction& outer = *std::exchange(position.type, &module_.definition((*position.type)[2]));
    if (outer.is(spv::Op::OpTypeArray, spv::Op::OpTypeRuntimeArray)) {
      return required(outer.result, spv::Decoration::ArrayStride);
    }
    if (outer.is(spv::Op::OpTypeVector)) {
      return position.componentStride != 0 ? position.componentStride : scalarSize(*position.type);
    }
    if (!outer.is(spv::Op::OpTypeMatrix)) throw CannotFollow(fmt::format("it indexes an {}", outer.opcode->name));
    if (position.matrixStride == 0) throw CannotFollow("the layout of one of its matrices is not declared");
    if (!position.isRowMajor) return position.matrixStride;
    position.componentStride = position.matrixStride;
    return scalarSize(module_.definition((*position.type)[2]));
  }

  // Indices are signed.
  void step(Position& position, Id index, uint32_t stride) {
    if (const auto known = module_.constant(index); known && module_.typeOf(index)[2] == 32) {
      position.offset += static_cast<uint64_t>(int64_t{static_cast<int32_t>(*known)}) * stride;
    } else {
      found_.steps.push_back({index, stride});
    }
  }

  void walk(const Instruction& chain, Position& position) {
    size_t word = isUntypedChain(chain) ? 5 : 4;
    if (isUntypedChain(chain) && position.type->result != chain[3]) {
      position = {&module_.definition(chain[3]), position.offset};
      awaitsDescriptorIndex_ = isArrayOfDescriptors(*position.type);
    }
    if (chain.is(spv::Op::OpBufferPointerEXT) && module_.definition(chain.type).is(spv::Op::OpTypePointer)) {
      position = {&module_.definition(module_.definition(chain.type)[3])};
    }
    if (chain.opcode->name.find("PtrAccessChain") != std::string_view::npos) {
      const Id element = chain[word++];
      if (module_.constant(element) != 0U) {
        step(position, element, required(module_.definition(baseOf(chain)).type, spv::Decoration::ArrayStride));
      }
    }
    for (; word < chain.words.size(); ++word) {
      if (std::exchange(awaitsDescriptorIndex_, false)) {
        found_.descriptorIndex = chain[word];
        position.type = &module_.definition((*position.type)[2]);
      } else if (position.type->is(spv::Op::OpTypeStruct)) {
        const std::optional<uint32_t> index = module_.constant(chain[word]);
        expectWellFormed(index.has_value());
        position = member(position, index.value_or(0));
      } else {
        step(position, chain[word], enter(position));
      }
    }
  }

  void addScalars(Position position) {
    if (++parts_ > kMostParts || indices_.size() > kDeepestNesting) {
      throw CannotFollow(fmt::format("it loads or stores over {} values with one instruction", kMostParts));
    }
    const Instruction& type = *position.type;
    const auto addPart = [&](uint32_t index, const Position& part) {
      indices_.push_back(index);
      addScalars(part);
      indices_.pop_back();
    };
    if (type.is(spv::Op::OpTypeStruct)) {
      for (uint32_t index = 0; index + 2 < type.words.size(); ++index) addPart(index, member(position, index));
    } else if (type.is(spv::Op::OpTypeArray, spv::Op::OpTypeMatrix, spv::Op::OpTypeVector)) {
      const std::optional<uint32_t> count = type.is(spv::Op::OpTypeArray) ? module_.constant(type[3]) : type[3];
      if (!count) throw CannotFollow("it loads or stores a whole array whose length is a specialization constant");
      const uint32_t stride = enter(position);
      for (uint32_t index = 0; index < *count; ++index, position.offset += stride) addPart(index, position);
    } else {
      found_.scalars.push_back({position.offset, scalarSize(type), type.result, indices_});
    }
  }

  const Module& module_;
  BufferPointer found_;
  bool isBound_ = false;
  bool awaitsDescriptorIndex_ = false;
  std::vector<uint32_t> indices_;
  size_t parts_ = 0;
};

}  // namespace

BufferPointer followPointer(const Module& module, Id pointer) { return LayoutWalker(module).follow(pointer, false, 0); }

BufferPointer followAccess(const Module& module, Id pointer, Id valueType) {
  return LayoutWalker(module).follow(pointer, true, valueType);
}

}  // namespace copyguard::spirv
