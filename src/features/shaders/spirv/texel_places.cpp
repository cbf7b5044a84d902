#include "features/shaders/spirv/texel_places.h"

#include <bit>

namespace copyguard::spirv {
namespace {

using spv::Op;
using Mask = spv::ImageOperandsMask;

bool isA(const Instruction& instruction, std::string_view kind) {
  return instruction.opcode->name.find(kind) != std::string_view::npos;
}

bool samples(const Instruction& instruction) { return isA(instruction, "Sample") || isA(instruction, "Gather"); }

// 0 if it has none. The operands follow their mask in the order of its bits, and Grad has two.
Id imageOperand(const Instruction& instruction, Mask which) {
  size_t word = isA(instruction, "Dref") || isA(instruction, "Gather") ? 6 : 5;
  if (instruction.is(Op::OpImageWrite)) word = 4;
  if (instruction.opcode->group != Group::Image || word >= instruction.words.size()) return 0;
  const auto bit = static_cast<uint32_t>(which);
  const uint32_t earlier = instruction[word] & (bit - 1);
  if (!(instruction[word] & bit)) return 0;
  return instruction[word + 1 + std::popcount(earlier) + (earlier & static_cast<uint32_t>(Mask::Grad) ? 1 : 0)];
}

class TexelPlace {
 public:
  TexelPlace(Instrumenting& with, const Instruction& instruction, const TexelOperand& texel)
      : with_(with), editor_(with.editor), instruction_(instruction), texel_(texel) {}

  Id emit() {
    const bool hasFourOffsets = isA(instruction_, "Gather") && instruction_.words.size() > 6 &&
                                (instruction_[6] & static_cast<uint32_t>(Mask::ConstOffsets | Mask::Offsets));
    const bool isKnown = samples(instruction_) ? dim_ != spv::Dim::Cube && !hasFourOffsets
                                               : isSampled_ || imageOperand(instruction_, Mask::Lod) == 0;
    if (!isKnown || !with_.options.mayQueryImages) return editor_.word(gpu::kSomeTexel);
    editor_.requireCapability(spv::Capability::ImageQuery);
    return samples(instruction_) ? emitSample() : emitExact();
  }

 private:
  uint32_t axes() const { return dim_ == spv::Dim::Dim1D ? 1 : (dim_ == spv::Dim::Dim3D ? 3 : 2); }

  Id emitImage() {
    const Instruction& given = with_.module.definition(texel_.image);
    const Instruction& type = with_.module.typeOf(texel_.image);
    if (type.is(Op::OpTypeImage)) return texel_.image;
    const Id image = given.is(Op::OpSampledImage)
                         ? given[3]
                         : editor_.emit(type.is(Op::OpTypeSampledImage) ? Op::OpImage : Op::OpLoad, texel_.type.result,
                                        {texel_.image});
    const auto isNonUniform = [&](Id id) {
      return id < with_.module.bound() && with_.module.decoration(id, spv::Decoration::NonUniform);
    };
    if ((isNonUniform(texel_.image) || isNonUniform(texel_.access.pointer)) && !isNonUniform(image)) {
      editor_.markNonUniform(image);
    }
    return image;
  }

  // As a number of 32 bits.
  Id component(Id value, const Instruction& type, uint32_t index) {
    const bool isVector = type.is(Op::OpTypeVector);
    expectWellFormed(isVector ? index < type[3] : index == 0);
    const Instruction& scalar = isVector ? with_.module.definition(type[2]) : type;
    if (isVector) value = editor_.emit(Op::OpCompositeExtract, scalar.result, {value, index});
    const bool isReal = scalar.is(Op::OpTypeFloat);
    const Id wanted = isReal ? editor_.real() : editor_.integer(32);
    if (scalar[2] == 32) return editor_.cast(value, scalar.result, wanted);
    return editor_.emit(isReal ? Op::OpFConvert : Op::OpSConvert, wanted, {value});
  }

  Id component(Id value, uint32_t index) { return component(value, with_.module.typeOf(value), index); }

  // The axes, and in z the layer.
  Id emitVector(Id type, bool withLayer, Id otherwise, const std::function<Id(uint32_t)>& componentAt) {
    ModuleEditor::Words parts(3, otherwise);
    for (uint32_t axis = 0; axis < axes(); ++axis) parts[axis] = componentAt(axis);
    if (withLayer) parts[2] = componentAt(axes());
    return editor_.emit(Op::OpCompositeConstruct, type, parts);
  }

  Id emitSize(Id image, Id level) {
    const Id word = editor_.integer(32);
    const uint32_t count = axes() + (isLayered_ ? 1 : 0);
    const Id type = count == 1 ? word : editor_.vector(count);
    const Id size = isSampled_ ? editor_.emit(Op::OpImageQuerySizeLod, type, {image, level})
                               : editor_.emit(Op::OpImageQuerySize, type, {image});
    const bool isCube = dim_ == spv::Dim::Cube;
    return emitVector(editor_.vector(3), isLayered_ || isCube, editor_.word(1), [&](uint32_t index) {
      if (index == count) return editor_.word(6);
      const Id part = count == 1 ? size : editor_.emit(Op::OpCompositeExtract, word, {size, index});
      return isCube && index == 2 ? editor_.emit(Op::OpIMul, word, {part, editor_.word(6)}) : part;
    });
  }

  Id emitOffset() {
    const Id offset = std::max(imageOperand(instruction_, Mask::ConstOffset), imageOperand(instruction_, Mask::Offset));
    return emitVector(editor_.vector(3), false, editor_.word(0),
                      [&](uint32_t index) { return offset == 0 ? editor_.word(0) : component(offset, index); });
  }

  Id emitExact() {
    const Id given = imageOperand(instruction_, Mask::Lod);
    const Id level = given == 0 ? editor_.word(0) : component(given, 0);
    const Id texel = emitVector(editor_.vector(3), isLayered_ || dim_ == spv::Dim::Cube, editor_.word(0),
                                [&](uint32_t index) { return component(texel_.coordinate, index); });
    const Id moved = editor_.emit(Op::OpIAdd, editor_.vector(3), {texel, emitOffset()});
    return editor_.call(with_.observer.placeOfTexel, {moved, emitSize(emitImage(), level), level});
  }

  Id emitSample() {
    const Id real = editor_.real();
    const Id zero = editor_.cast(editor_.word(0), editor_.integer(32), real);
    const Id coordinate = emitVector(editor_.type(Op::OpTypeVector, {real, 3}), isLayered_, zero, [&](uint32_t index) {
      const Id part = component(texel_.coordinate, index);
      return isA(instruction_, "Proj") ? editor_.emit(Op::OpFDiv, real, {part, component(texel_.coordinate, axes())})
                                       : part;
    });
    const Id image = emitImage();
    const Id levels = editor_.emit(Op::OpImageQueryLevels, editor_.integer(32), {image});
    return editor_.call(with_.observer.placeOfSample, {coordinate, emitOffset(), emitSize(image, editor_.word(0)),
                                                       levels, editor_.word(isLayered_ ? 1 : 0)});
  }

  Instrumenting& with_;
  ModuleEditor& editor_;
  const Instruction& instruction_;
  const TexelOperand& texel_;
  const spv::Dim dim_ = static_cast<spv::Dim>(texel_.type[3]);
  const bool isLayered_ = texel_.type[5] != 0;
  const bool isSampled_ = texel_.type[7] == 1;
};

}  // namespace

Target targetOf(const Instruction& instruction, const TexelOperand& texel) {
  if (isTexelBuffer(texel.type)) return Target::BufferTexel;
  if (!samples(instruction)) return Target::ImageTexel;
  const bool isFlat = static_cast<spv::Dim>(texel.type[3]) <= spv::Dim::Dim2D && texel.type[5] == 0;
  return isFlat && instruction.is(Op::OpImageSampleExplicitLod, Op::OpImageSparseSampleExplicitLod) ? Target::AnySample
                                                                                                    : Target::Sample;
}

Id emitTexelPlace(Instrumenting& with, const Instruction& instruction, const TexelOperand& texel) {
  return TexelPlace(with, instruction, texel).emit();
}

}  // namespace copyguard::spirv
