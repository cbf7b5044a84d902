#include "features/shaders/spirv/instrument.h"

#include <algorithm>
#include <bit>

#include "embedded/observer.h"
#include "features/shaders/spirv/buffer_layout.h"
#include "features/shaders/spirv/memory_operands.h"
#include "features/shaders/spirv/module_editor.h"
#include "features/shaders/spirv/repetition.h"

namespace copyguard::spirv {
namespace {

// Each call is inlined, so this bounds the code for one instruction.
constexpr size_t kMostCalls = 64;

struct Observer {
  explicit Observer(std::span<const uint32_t> words) : module(words) {}

  Id function(std::string_view name) const {
    return (*std::ranges::find_if(module.instructions(), [&](const Instruction& each) {
      return each.is(spv::Op::OpName) && each.textFrom(2).starts_with(std::string(name) + '(');
    }))[1];
  }

  const Module module;
  const Id enterDispatch = function("enterDispatch");
  const Id placeInBinding = function("placeInBinding");
  const Id noteTouch = function("noteTouch");
  const Id holdTouch = function("holdTouch");
  const Id holdOnlyTouch = function("holdOnlyTouch");
  const Id noteAddressStore = function("noteAddressStore");
  const Id noteBoundStore = function("noteBoundStore");
  const Id leaveDispatch = function("leaveDispatch");
};

const Observer& observerFor(const Module& module, const InstrumentOptions& options) {
  // Never destroyed, because the application may still call Vulkan while static objects die.
  static const auto* const observers = new std::array{Observer(embedded::observer[0]), Observer(embedded::observer[1])};
  const auto model = std::ranges::find(module.instructions(), spv::Op::OpMemoryModel, &Instruction::op);
  expectWellFormed(model != module.instructions().end());
  const bool isScoped = static_cast<spv::MemoryModel>((*model)[2]) == spv::MemoryModel::Vulkan;
  if (!isScoped && !options.mayUseDeviceScope) {
    throw CannotFollow("it does not use the Vulkan memory model, and the device lacks vulkanMemoryModelDeviceScope");
  }
  return (*observers)[isScoped ? 1 : 0];
}

// Splits scalars into groups of at most `bytes` from the first to the last, and with `isDense` at each gap too.
std::vector<std::span<const Scalar>> groupsOf(std::span<const Scalar> scalars, uint32_t bytes, bool isDense) {
  std::vector<std::span<const Scalar>> groups;
  for (size_t first = 0, end = 1; first < scalars.size(); ++end) {
    if (end < scalars.size() && scalars[end].offset - scalars[first].offset <= bytes - scalars[end].size &&
        (!isDense || scalars[end].offset == scalars[end - 1].offset + scalars[end - 1].size)) {
      continue;
    }
    groups.push_back(scalars.subspan(first, end - first));
    first = end;
  }
  if (groups.size() > kMostCalls) throw CannotFollow("it loads or stores too large a value with one instruction");
  return groups;
}

class Instrumenter {
 public:
  Instrumenter(const Module& module, const Resources& resources, const InstrumentOptions& options)
      : module_(module),
        resources_(resources),
        options_(options),
        observer_(observerFor(module, options)),
        editor_(module) {
    editor_.link(observer_.module);
  }

  Instrumented instrument(const Instruction& entryPoint) {
    // Those that repeat are the first to get a place for a held touch, and gain the most by it.
    for (const auto& [instruction, mayRepeat] : reachableInstructions(module_, entryPoint)) {
      mayRepeat_ = mayRepeat;
      for (const MemoryOperand& operand : memoryOperandsOf(module_, *instruction)) observe(*instruction, operand);
    }
    if (sites_.empty()) return {};
    wrap(entryPoint);
    return {editor_.finish(), std::move(sites_)};
  }

 private:
  // What a site's places are counted from.
  struct Origin {
    Id offset;
    Id element;  // 0 for an address
  };

  Id word(uint32_t value) { return editor_.constant(32, value); }
  Id wide(uint64_t value) { return editor_.constant(64, value); }
  Id compute(spv::Op op, Id left, Id right) { return editor_.emit(op, editor_.integer(64), {left, right}); }

  Id call(Id function, ModuleEditor::Words arguments) {
    arguments.insert(arguments.begin(), editor_.linked(function));
    return editor_.emit(spv::Op::OpFunctionCall, editor_.linked(observer_.module.definition(function).type), arguments);
  }

  Id cast(Id value, Id from, Id to) { return from == to ? value : editor_.emit(spv::Op::OpBitcast, to, {value}); }

  Id widened(Id index) {
    const Instruction& type = module_.typeOf(index);
    expectWellFormed(type.is(spv::Op::OpTypeInt));
    if (type[2] == 64) return cast(index, type.result, editor_.integer(64));
    return editor_.emit(spv::Op::OpSConvert, editor_.integer(64), {index});
  }

  void wrap(const Instruction& entryPoint) {
    editor_.wrapEntryPoint(entryPoint);
    const Id ownType = editor_.vector(3);
    const Id variable = editor_.builtIn(entryPoint, spv::BuiltIn::GlobalInvocationId, ownType);
    const Id type = variable < module_.bound() ? module_.typeOf(variable)[3] : ownType;
    const Id invocation = cast(editor_.emit(spv::Op::OpLoad, type, {variable}), type, ownType);
    call(observer_.enterDispatch, {wide(options_.directory), word(options_.infoSlot), invocation});
    editor_.emit(spv::Op::OpFunctionCall, module_.definition(entryPoint[2]).type, {entryPoint[2]});
    call(observer_.leaveDispatch, {word(heldTouches_)});
  }

  void observe(const Instruction& instruction, const MemoryOperand& operand) {
    const std::optional<spv::StorageClass> storage = module_.storageOf(operand.pointer);
    const bool isAddress = storage == spv::StorageClass::PhysicalStorageBuffer;
    if (!isAddress && storage != spv::StorageClass::Uniform && storage != spv::StorageClass::StorageBuffer) return;
    if (!operand.hasKnownSize) throw CannotFollow("it reaches a buffer with " + std::string(instruction.opcode->name));
    const BufferPointer pointer = followPointer(module_, operand.pointer);
    const auto resource = std::ranges::find(resources_.bound, pointer.root, &Resource::variable);
    if (!isAddress && resource == resources_.bound.end()) throw CannotFollow("one of its buffers has no binding");
    const Site site{instruction.offset,
                    isAddress ? gpu::kByAddress : static_cast<uint32_t>(resource - resources_.bound.begin()),
                    operand.reads, operand.writes};

    editor_.moveBefore(instruction);
    Origin origin{};
    origin.offset = isAddress ? editor_.emit(spv::Op::OpConvertPtrToU, editor_.integer(64), {pointer.root}) : wide(0);
    for (const auto& [index, stride] : pointer.steps) {
      origin.offset = compute(spv::Op::OpIAdd, origin.offset, compute(spv::Op::OpIMul, widened(index), wide(stride)));
    }
    if (!isAddress) origin.element = pointer.descriptorIndex != 0 ? widened(pointer.descriptorIndex) : wide(0);
    const bool inWords = std::ranges::all_of(pointer.scalars, [](const Scalar& each) { return each.size % 4 == 0; });
    const Id unlisted = operand.writes ? noteStores(site, origin, pointer.scalars, inWords, operand.storedValue) : 0;
    noteTouches(site, origin, pointer.scalars, inWords, unlisted);
  }

  Id placeOf(const Origin& origin, const Scalar& scalar) {
    const Id offset = compute(spv::Op::OpIAdd, origin.offset, wide(scalar.offset));
    return origin.element == 0 ? offset : call(observer_.placeInBinding, {origin.element, offset});
  }

  uint32_t numberOf(const Site& site, bool inWords) {
    sites_.push_back(site);
    const size_t number = 2 * (sites_.size() - 1) + (inWords ? 0 : 1);
    if (number >> gpu::kSiteBits != 0) throw CannotFollow("it has too many accesses to buffers");
    return static_cast<uint32_t>(number);
  }

  // A store that is listed needs no touch.
  void noteTouches(const Site& site, const Origin& origin, std::span<const Scalar> scalars, bool inWords, Id unlisted) {
    const uint32_t number = numberOf(site, inWords);
    const uint32_t shift = gpu::unitShiftOf(number);
    for (const std::span<const Scalar> group : groupsOf(scalars, 32 << shift, false)) {
      uint32_t units = 0;
      for (const Scalar& each : group) {
        units |= ((1U << (each.size >> shift)) - 1) << ((each.offset - group[0].offset) >> shift);
      }
      const Id wanted = unlisted != 0
                            ? editor_.emit(spv::Op::OpBitwiseAnd, editor_.integer(32), {word(units), unlisted})
                            : word(units);
      if (heldTouches_ == gpu::kHeldTouches) {
        call(observer_.noteTouch, {placeOf(origin, group[0]), word(number), wanted});
      } else if (!mayRepeat_) {
        call(observer_.holdOnlyTouch, {placeOf(origin, group[0]), word(number), wanted, word(heldTouches_++)});
      } else {
        call(observer_.holdTouch, {placeOf(origin, group[0]), word(number), wanted, word(31 - std::countl_zero(units)),
                                   word(heldTouches_++)});
      }
    }
  }

  // By the value the host can tell whether a record is still as the shader left it. Returns all ones if any part is not
  // listed, and else 0.
  Id noteStores(Site site, const Origin& origin, std::span<const Scalar> scalars, bool inWords, Id value) {
    site.hasValue = inWords && value != 0;
    Id unlisted = 0;
    for (const std::span<const Scalar> group : groupsOf(scalars, sizeof(gpu::Store::value), true)) {
      site.storedBytes = static_cast<uint32_t>(group.back().offset - group[0].offset) + group.back().size;
      ModuleEditor::Words parts;
      for (const Scalar& each : group.first(site.hasValue ? group.size() : 0)) parts.push_back(bitsOf(value, each));
      for (uint32_t bytes = site.hasValue ? site.storedBytes : 0; bytes < sizeof(gpu::Store::value); bytes += 4) {
        parts.push_back(word(0));
      }
      ModuleEditor::Words arguments{placeOf(origin, group[0]), word(numberOf(site, inWords)),
                                    editor_.emit(spv::Op::OpCompositeConstruct, editor_.vector(4), parts)};
      if (origin.element != 0) arguments.push_back(word(site.resource));
      const Id own = call(origin.element != 0 ? observer_.noteBoundStore : observer_.noteAddressStore, arguments);
      unlisted = unlisted == 0 ? own : editor_.emit(spv::Op::OpBitwiseOr, editor_.integer(32), {unlisted, own});
    }
    return unlisted;
  }

  // As one word, or a vector of two.
  Id bitsOf(Id value, const Scalar& scalar) {
    Id type = scalar.type;
    if (!scalar.indices.empty()) {
      ModuleEditor::Words operands = scalar.indices;
      operands.insert(operands.begin(), value);
      value = editor_.emit(spv::Op::OpCompositeExtract, type, operands);
    }
    if (!module_.definition(type).is(spv::Op::OpTypeInt, spv::Op::OpTypeFloat)) {
      type = editor_.integer(64);
      value = editor_.emit(spv::Op::OpConvertPtrToU, type, {value});
    }
    return cast(value, type, scalar.size == 4 ? editor_.integer(32) : editor_.vector(2));
  }

  const Module& module_;
  const Resources& resources_;
  const InstrumentOptions& options_;
  const Observer& observer_;
  ModuleEditor editor_;
  std::vector<Site> sites_;
  uint32_t heldTouches_ = 0;
  bool mayRepeat_ = false;  // of the instruction at hand
};

}  // namespace

Instrumented instrument(const Module& module, const Instruction& entryPoint, const Resources& resources,
                        const InstrumentOptions& options) {
  return Instrumenter(module, resources, options).instrument(entryPoint);
}

}  // namespace copyguard::spirv
