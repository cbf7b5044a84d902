#include "features/shaders/spirv/invocation.h"

namespace copyguard::spirv {

Id emitInvocation(const Module& module, const Instruction& entryPoint, ModuleEditor& editor) {
  using spv::BuiltIn;
  using spv::Op;
  const Id word = editor.integer(32);
  const auto load = [&](BuiltIn which, Id wanted) {
    const Id variable = editor.builtIn(entryPoint, which, wanted);
    const Id type = variable < module.bound() ? module.typeOf(variable)[3] : wanted;
    return editor.cast(editor.emit(Op::OpLoad, type, {variable}), type, wanted);
  };
  const auto pair = [&](Id first, Id second) {
    return editor.emit(Op::OpCompositeConstruct, editor.vector(3), {first, second, editor.word(0)});
  };
  switch (static_cast<spv::ExecutionModel>(entryPoint[1])) {
    case spv::ExecutionModel::Vertex: {
      const Id vertex = load(BuiltIn::VertexIndex, word);
      return pair(vertex, load(BuiltIn::InstanceIndex, word));
    }
    case spv::ExecutionModel::TessellationControl:
    case spv::ExecutionModel::Geometry: {
      const Id primitive = load(BuiltIn::PrimitiveId, word);
      return pair(primitive, load(BuiltIn::InvocationId, word));
    }
    case spv::ExecutionModel::TessellationEvaluation:
      return pair(load(BuiltIn::PrimitiveId, word), editor.word(0));
    case spv::ExecutionModel::Fragment: {
      const Id position = load(BuiltIn::FragCoord, editor.type(Op::OpTypeVector, {editor.real(), 4}));
      const Id pixel = editor.emit(Op::OpConvertFToU, editor.vector(4), {position});
      const Id x = editor.emit(Op::OpCompositeExtract, word, {pixel, 0});
      return pair(x, editor.emit(Op::OpCompositeExtract, word, {pixel, 1}));
    }
    default:
      return load(BuiltIn::GlobalInvocationId, editor.vector(3));
  }
}

}  // namespace copyguard::spirv
