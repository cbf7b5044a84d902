// What a message says about the application's shaders.
#include <fmt/ranges.h>
#include <vulkan/vk_enum_string_helper.h>

#include <cctype>

#include "base/messages/stack_and_process.h"
#include "features/shaders/shader_command.h"
#include "report/phrases.h"

namespace copyguard {
namespace {

std::string programText(const Program& program) {
  return nameOf(program.type == VK_OBJECT_TYPE_PIPELINE ? "VkPipeline" : "VkShaderEXT", &program);
}

// "tessellation control" for VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT.
std::string stageText(VkShaderStageFlagBits stage) {
  std::string name = std::string(string_VkShaderStageFlagBits(stage)).substr(std::size("VK_SHADER_STAGE"));
  name.resize(std::min(name.size(), name.rfind("_BIT")));
  for (char& letter : name) letter = letter == '_' ? ' ' : static_cast<char>(std::tolower(letter));
  return name;
}

// The instruction, and then where an optimizer has inlined its function.
void addFrames(MessageStack& frames, const spirv::SourceLine& line, uint32_t instruction) {
  // In bytes, as `spirv-dis --offsets` gives it.
  const std::string offset = fmt::format("{:#x}", uint64_t{4} * instruction);
  const auto add = [&](const spirv::SourcePlace& place) {
    if (frames.empty() || place.line != 0) {
      frames.push_back({printable(place.function), printable(place.file), place.line, {}, offset});
    }
  };
  add(line);
  std::ranges::for_each(line.inlinedAt, add);
}

MessageShader describeInstruction(const ShaderInstruction& instruction) {
  constexpr size_t kWidest = 200;
  const ShaderStage& stage = *instruction.command->stage;
  const spirv::SourceLine line = stage.lineOf(instruction.offset);
  const Program& program = *instruction.command->program;
  MessageShader shown{.access = instruction.writes ? "write" : "read",
                      .program = describeObject(program.type, program.handle, program.name()),
                      .stage = stageText(stage.stage),
                      .instruction = line.instruction,
                      .record = instruction.record,
                      .command = instruction.command->name};
  addFrames(shown.location, line, instruction.offset);
  for (const uint32_t call : instruction.calls) addFrames(shown.location, stage.lineOf(call), call);
  for (const auto& [number, text] : line.linesAround) {
    shown.source.push_back({number, printableBlock(text.substr(0, kWidest))});
  }
  if (instruction.record) shown.invocation.assign(instruction.invocation.begin(), instruction.invocation.end());
  return shown;
}

std::string locationText(const MessageShader& shader) {
  const MessageFrame& place = shader.location.front();
  if (place.line != 0) return fmt::format("at {}:{}", place.file, place.line);
  return fmt::format("by the {} at byte {} of the SPIR-V", shader.instruction, place.offset);
}

std::string callersText(const MessageShader& shader) {
  std::vector<std::string> places;
  for (const MessageFrame& frame : std::span(shader.location).subspan(1)) {
    places.push_back(fmt::format("{}:{}", frame.file, frame.line));
  }
  return places.empty() ? ""
                        : fmt::format(" That function was called from {}.", fmt::join(places, ", and that one from "));
}

std::string invocationText(const ShaderInstruction& instruction) {
  const auto [x, y, z] = instruction.invocation;
  const VkShaderStageFlagBits stage = instruction.command->stage->stage;
  std::string text = fmt::format("in invocation ({}, {}, {})", x, y, z);
  if (stage == VK_SHADER_STAGE_COMPUTE_BIT) return text;
  if (stage & VK_SHADER_STAGE_ALL_GRAPHICS) text = fmt::format("for primitive {}", x);
  if (stage == VK_SHADER_STAGE_VERTEX_BIT) text = fmt::format("for vertex {} of instance {}", x, y);
  if (stage == VK_SHADER_STAGE_FRAGMENT_BIT) text = fmt::format("for pixel ({}, {})", x, y);
  return fmt::format("{} by the {} shader", text, stageText(stage));
}

std::string sentenceOf(const MessageShader& shader, const ShaderInstruction& instruction) {
  const std::string program = programText(*instruction.command->program);
  if (!shader.record) {
    return fmt::format("The {} shader of {} {}{} {}.", shader.stage, program, instruction.isCertain ? "" : "may ",
                       shader.access + (instruction.isCertain ? "s them" : " it"), locationText(shader));
  }
  return fmt::format("Record {}'s {} {} written {}, {} of {}.", *shader.record, listText(shader.fields),
                     shader.fields.size() == 1 ? "was" : "were", locationText(shader), invocationText(instruction),
                     program);
}

}  // namespace

std::string ShaderEvidence::text(const Finding& finding, const Origin& origin) const {
  if (stale.empty()) return {};
  const std::string image = nameOf("VkImage", origin.image.get());
  return fmt::format(
      "writes {}, but was last written for an earlier copy. Since then a shader has rewritten {}, and has "
      "left {} as {}",
      finding.region ? regionText(*finding.region, image) : spanText(finding.span.value_or(Span{})),
      recordsText(rewritten), recordsText(stale), stale.size() == 1 ? "it was" : "they were");
}

void ShaderEvidence::extendReason(const Finding& /*finding*/, std::string& reason) const {
  if (unchecked) reason = fmt::format("the shaders of {} are not fully checked: {}", programText(*unchecked), reason);
}

std::string bindingText(const ShaderInstruction& instruction) {
  const spirv::Resource& resource = *instruction.resource;
  return fmt::format(
      "{}{} of its {} shader", instruction.element ? fmt::format("element {} of ", *instruction.element) : "",
      resource.inHeap ? "the resource heap" : fmt::format("set {}, binding {}", resource.set, resource.binding),
      stageText(instruction.command->stage->stage));
}

// Also gives the message's text a line for each.
void ShaderEvidence::addTo(Message& message) const {
  // Compilers split the store of a structure, so what one invocation does on one line counts as one.
  std::vector<const ShaderInstruction*> firsts;
  for (const ShaderInstruction& each : instructions) {
    MessageShader shown = describeInstruction(each);
    size_t index = 0;
    for (; index < firsts.size(); ++index) {
      const ShaderInstruction& first = *firsts[index];
      if (std::tie(first.command, first.record, first.invocation) ==
              std::tie(each.command, each.record, each.invocation) &&
          locationText(message.shaders[index]) == locationText(shown) && first.calls == each.calls) {
        break;
      }
    }
    if (index == firsts.size()) {
      // A race has that stack already.
      if (each.record) shown.stack = describeStack(each.command->stack);
      firsts.push_back(&each);
      message.shaders.push_back(std::move(shown));
    }
    std::vector<std::string>& fields = message.shaders[index].fields;
    if (each.field && std::ranges::count(fields, each.field) == 0) fields.emplace_back(each.field);
  }
  for (size_t i = 0; i < firsts.size(); ++i) {
    message.text += '\n' + sentenceOf(message.shaders[i], *firsts[i]);
    const std::string callers = callersText(message.shaders[i]);
    if (i + 1 == firsts.size() || callers != callersText(message.shaders[i + 1])) message.text += callers;
  }
  if (std::ranges::any_of(
          firsts, [](const auto* each) { return !each->command->stage->lineOf(each->offset).moduleHasLines; })) {
    message.text +=
        " To get its line, compile the shader with debug information (glslang -g, dxc -Zi, slangc -g), and do not "
        "strip that.";
  }
  for (const auto& [record, why] : unknownWriters) {
    message.text += fmt::format("\nThe writer of record {} is unknown: {}.", record, why);
  }
}

}  // namespace copyguard
