// Instrumented modules pass SPIRV-Tools' validator, lines are found, and no module can upset the parser.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <set>
#include <utility>

#include "app/page_shaders.h"
#include "app/stage_shaders.h"
#include "features/shaders/spirv/repetition.h"
#include "features/shaders/spirv/source_lines.h"
#include "layer/dice.h"
#include "unit/spirv_tools.h"

namespace test {
namespace {

namespace spirv = copyguard::spirv;

constexpr auto kCompiled = std::to_array<std::span<const uint32_t>>(
    {app::kPlanPagesLines,    app::kPlanPagesOptimized, app::kPlanPagesOld,     app::kPlanPagesDebugInfo,
     app::kPlanPagesStripped, app::kUseWordsAddress,    app::kUseWordsModel,    app::kUseWordsOld,
     app::kUseWordsStorage,   app::kUseWordsUniform,    app::kUseLayouts,       app::kStoreForms,
     app::kPassPointers,      app::kUseVertex,          app::kUseControl,       app::kUseEvaluation,
     app::kUseGeometry,       app::kUseFragment,        app::kUseEarlyFragment, app::kUseTask,
     app::kUseMesh,           app::kUseTexels,          app::kUseHeap,          app::kUseImageKinds});

// Around a storage buffer of words, to the second of which %word points.
struct Parts {
  std::string capabilities, imports, entryPoints, debug, decorations, globals, body, functions;
};

std::vector<uint32_t> moduleOf(const Parts& parts, uint32_t minorVersion = 3) {
  const char* interface = minorVersion >= 4 ? "%buffer" : "";
  const bool hasAddresses = parts.capabilities.find("Physical") != std::string::npos;
  const auto words = assemble(
      fmt::format(R"(
    OpCapability Shader {} OpExtension "SPV_KHR_storage_buffer_storage_class" {} OpMemoryModel {} GLSL450
    OpEntryPoint GLCompute %main "main" {} {} OpExecutionMode %main LocalSize 1 1 1 {}
    OpDecorate %words ArrayStride 4  OpDecorate %Block Block  OpMemberDecorate %Block 0 Offset 0 {}
    %void = OpTypeVoid  %action = OpTypeFunction %void  %bool = OpTypeBool  %uint = OpTypeInt 32 0
    %true = OpConstantTrue %bool  %zero = OpConstant %uint 0  %one = OpConstant %uint 1  %five = OpConstant %uint 5
    %words = OpTypeRuntimeArray %uint  %Block = OpTypeStruct %words
    %toBlock = OpTypePointer StorageBuffer %Block  %toWord = OpTypePointer StorageBuffer %uint
    %buffer = OpVariable %toBlock StorageBuffer {}
    %main = OpFunction %void None %action  %start = OpLabel
    %word = OpAccessChain %toWord %buffer %zero %one {} OpReturn OpFunctionEnd {})",
                  parts.capabilities, parts.imports, hasAddresses ? "PhysicalStorageBuffer64" : "Logical", interface,
                  parts.entryPoints, parts.debug,
                  parts.decorations.empty() ? "OpDecorate %buffer DescriptorSet 2  OpDecorate %buffer Binding 3"
                                            : parts.decorations,
                  parts.globals, parts.body, parts.functions),
      minorVersion);
  EXPECT_EQ(faultIn(words), "");
  return words;
}

// Returns the number of instructions that got a site.
size_t expectValidOnceInstrumented(std::span<const uint32_t> words, const char* entryPoint = "main") {
  const spirv::Instrumented made = instrumented(words, entryPoint);
  EXPECT_EQ(faultIn(made.words), "");
  std::set<uint32_t> instructions;
  for (const spirv::Operation& each : made.sites.operations) instructions.insert(each.instruction);
  return instructions.size();
}

std::string refusalOf(std::span<const uint32_t> words) try {
  instrumented(words);
  return "none";
} catch (const spirv::CannotFollow& refusal) {
  return refusal.what();
}

spirv::SourceLine lineOfLastSite(std::span<const uint32_t> words) {
  return spirv::sourceLineOf(spirv::Module(words), instrumented(words).sites.operations.back().instruction);
}

TEST(Instrumenting, KeepsCompiledShadersValid) {
  for (const auto words : kCompiled) EXPECT_GE(expectValidOnceInstrumented(words), 2U);
  EXPECT_GE(expectValidOnceInstrumented(app::kStoreFormsInlined), 2U);
  EXPECT_EQ(expectValidOnceInstrumented(app::kStoreFormsTexels), 1U);
}

TEST(Instrumenting, WorksInEveryVersion) {
  for (uint32_t minor = 0; minor <= 6; ++minor) {
    EXPECT_EQ(expectValidOnceInstrumented(
                  moduleOf({.body = "%old = OpAtomicIAdd %uint %word %one %zero %one  OpStore %word %old"}, minor)),
              2U)
        << minor;
  }
}

TEST(Instrumenting, TakesOneOfSeveralEntryPointsThatShareAFunction) {
  const auto words = moduleOf(
      {.entryPoints = R"(OpEntryPoint GLCompute %other "other" %buffer  OpEntryPoint Vertex %vertex "main" %buffer)",
       .debug = "OpExecutionMode %other LocalSize 2 1 1",
       .body = "OpStore %word %one  %first = OpFunctionCall %void %shared",
       .functions = R"(
    %other = OpFunction %void None %action  %a = OpLabel  %second = OpFunctionCall %void %shared  OpReturn OpFunctionEnd
    %vertex = OpFunction %void None %action  %b = OpLabel  %third = OpFunctionCall %void %shared  OpReturn OpFunctionEnd
    %shared = OpFunction %void None %action  %c = OpLabel
    %at = OpAccessChain %toWord %buffer %zero %zero  %read = OpLoad %uint %at  OpReturn OpFunctionEnd)"},
      5);
  EXPECT_EQ(expectValidOnceInstrumented(words, "main"), 2U);
  EXPECT_EQ(expectValidOnceInstrumented(words, "other"), 1U);
}

// A site that is taken to run once keeps only its last touch.
TEST(Instrumenting, KnowsWhichStoresMayRepeat) {
  const auto mayRepeat = [](const std::string& body) {
    const auto words = moduleOf({.body = body, .functions = R"(
    %outer = OpFunction %void None %action  %a = OpLabel  %call = OpFunctionCall %void %inner  OpReturn OpFunctionEnd
    %inner = OpFunction %void None %action  %b = OpLabel
    %at = OpAccessChain %toWord %buffer %zero %zero  OpStore %at %one  OpReturn OpFunctionEnd)"});
    const spirv::Module module(words);
    const auto all = reachableInstructions(module, *module.findEntryPoint(spv::ExecutionModel::GLCompute, "main"));
    return std::ranges::any_of(
        all, [](const auto& each) { return each.instruction->is(spv::Op::OpStore) && each.mayRepeat; });
  };
  const std::string call = "%first = OpFunctionCall %void %outer";
  const auto loop = [](const std::string& before, const std::string& head, const std::string& after) {
    return fmt::format(
        "{} OpBranch %head  %head = OpLabel {} OpLoopMerge %end %head None "
        "OpBranchConditional %true %end %head  %end = OpLabel {}",
        before, head, after);
  };
  EXPECT_FALSE(mayRepeat(call));
  EXPECT_FALSE(mayRepeat(loop(call, "", "")));
  EXPECT_FALSE(mayRepeat(loop("", "", call)));
  EXPECT_TRUE(mayRepeat(loop("", call, "")));
  EXPECT_TRUE(mayRepeat(call + " %second = OpFunctionCall %void %outer"));
  EXPECT_TRUE(mayRepeat(call + " %second = OpFunctionCall %void %inner"));
}

TEST(Instrumenting, FollowsPointerArithmeticAndCopiesOfMemory) {
  const auto words = moduleOf(
      {.capabilities = "OpCapability Int64  OpCapability PhysicalStorageBufferAddresses",
       .decorations =
           "OpDecorate %buffer DescriptorSet 0  OpDecorate %buffer Binding 0  OpDecorate %address ArrayStride 4",
       .globals =
           "%long = OpTypeInt 64 1  %far = OpConstant %long 4096  %address = OpTypePointer PhysicalStorageBuffer %uint",
       .body = R"(%base = OpConvertUToPtr %address %far  %moved = OpPtrAccessChain %address %base %far
                                          %either = OpSelect %address %true %base %moved
                                          OpStore %moved %one Aligned 4  OpCopyMemory %either %word Aligned 4)"},
      5);
  EXPECT_EQ(expectValidOnceInstrumented(words), 2U);
}

TEST(Instrumenting, FollowsAPointerIntoABoundBufferRoundALoop) {
  const auto words = moduleOf(
      {.capabilities = "OpCapability VariablePointersStorageBuffer",
       .decorations =
           "OpDecorate %buffer DescriptorSet 0  OpDecorate %buffer Binding 0  OpDecorate %toWord ArrayStride 4",
       .body = R"(OpBranch %head  %head = OpLabel  %at = OpPhi %toWord %word %start %next %head
                  OpStore %at %one  %next = OpPtrAccessChain %toWord %at %one
                  OpLoopMerge %end %head None  OpBranchConditional %true %end %head  %end = OpLabel)"});
  EXPECT_EQ(expectValidOnceInstrumented(words), 1U);
}

TEST(Instrumenting, FollowsUntypedPointers) {
  const auto words =
      moduleOf({.capabilities = "OpCapability UntypedPointersKHR  OpExtension \"SPV_KHR_untyped_pointers\"",
                .globals = "%any = OpTypeUntypedPointerKHR StorageBuffer  %pair = OpTypeVector %uint 2",
                .body = "%at = OpUntypedAccessChainKHR %any %Block %buffer %zero %five  %both = OpLoad %pair %at"});
  EXPECT_EQ(expectValidOnceInstrumented(words), 1U);
  EXPECT_EQ(instrumented(words).sites.operations.at(0).runs.at(0).size, 8U);
}

TEST(Instrumenting, AsksForNoImagesSizeWhereASamplerMayConvert) {
  for (const bool mayQuery : {false, true}) {
    const spirv::Instrumented made =
        instrumented(app::kUseTexels, "main", {.room = {120, 64}, .mayQueryImages = mayQuery});
    const spirv::Module module(made.words);
    EXPECT_EQ(std::ranges::count(module.instructions(), spv::Op::OpImageQuerySizeLod, &spirv::Instruction::op) != 0,
              mayQuery);
  }
}

TEST(Instrumenting, TakesAMemberIndexOf64Bits) {
  const auto words = moduleOf({.capabilities = "OpCapability Int64",
                               .globals = "%long = OpTypeInt 64 0  %member = OpConstant %long 0",
                               .body = "%at = OpAccessChain %toWord %buffer %member %five  OpStore %at %one"});
  EXPECT_EQ(expectValidOnceInstrumented(words), 1U);
}

TEST(Instrumenting, NeedsEightBytesAfterTheShadersOwnPushConstants) {
  // It has 36 bytes.
  EXPECT_EQ(faultIn(instrumented(app::kUseWordsAddress, "main", {{40, 128}}).words), "");
  EXPECT_THROW(instrumented(app::kUseWordsAddress, "main", {{32, 128}}), spirv::CannotFollow);
}

TEST(Instrumenting, ReplacesPushConstantsThatAreDeclaredAndNeverRead) {
  for (const uint32_t minor : {3, 5}) {
    const auto words = moduleOf({.entryPoints = minor >= 4 ? "%pushed" : "",
                                 .decorations = "OpDecorate %buffer DescriptorSet 0  OpDecorate %buffer Binding 0  "
                                                "OpDecorate %Pushed Block  OpMemberDecorate %Pushed 0 Offset 0",
                                 .globals = "%Pushed = OpTypeStruct %uint  %toPushed = OpTypePointer PushConstant "
                                            "%Pushed  %pushed = OpVariable %toPushed PushConstant",
                                 .body = "OpStore %word %one"},
                                minor);
    EXPECT_EQ(expectValidOnceInstrumented(words), 1U) << minor;
  }
}

TEST(Instrumenting, LetsOnlyAGpusDriverUnrollALoopWithAnAccess) {
  const auto words = moduleOf({.body = R"(OpBranch %head  %head = OpLabel  OpLoopMerge %end %turn Unroll
      OpBranchConditional %true %end %turn  %turn = OpLabel  OpStore %word %one  OpBranch %head
      %end = OpLabel  OpStore %word %five)"});
  for (const bool isForCpu : {false, true}) {
    const spirv::Instrumented made = instrumented(words, "main", {.room = {120, 64}, .isForCpu = isForCpu});
    EXPECT_EQ(faultIn(made.words), "");
    EXPECT_EQ(made.inlinedCalls, isForCpu ? 2U : 17U);
    const spirv::Module module(made.words);
    const auto loop = std::ranges::find(module.instructions(), spv::Op::OpLoopMerge, &spirv::Instruction::op);
    EXPECT_EQ(static_cast<spv::LoopControlMask>((*loop)[3]),
              isForCpu ? spv::LoopControlMask::DontUnroll : spv::LoopControlMask::Unroll);
  }
}

TEST(Instrumenting, AddsNoLoopForADriverThatLimitsTheirTurns) {
  const auto loopsIn = [](std::span<const uint32_t> words, const spirv::InstrumentOptions& options) {
    const spirv::Instrumented made = instrumented(words, "main", options);
    const spirv::Module module(made.words);
    const auto all = reachableInstructions(module, *module.findEntryPoint(spv::ExecutionModel::GLCompute, "main"));
    return std::ranges::count_if(all, [](const auto& each) { return each.instruction->is(spv::Op::OpLoopMerge); });
  };
  const spirv::InstrumentOptions limited{.room = {120, 64}, .limitsTurns = true};
  EXPECT_GT(loopsIn(app::kStoreForms, {{120, 64}}), 0);
  EXPECT_EQ(loopsIn(app::kStoreForms, limited), 0);
  EXPECT_EQ(loopsIn(app::kUseWordsAddress, limited), 1);
  EXPECT_THROW(loopsIn(app::kNestedLoops, limited), spirv::CannotFollow);
}

TEST(Instrumenting, ReadsDecorationGroups) {
  const auto words = moduleOf({.decorations = "OpDecorate %group DescriptorSet 4  OpDecorate %group Binding 6  %group "
                                              "= OpDecorationGroup  OpGroupDecorate %group %buffer",
                               .body = "OpStore %word %one"});
  const spirv::Module module(words);
  const spirv::Resource resource =
      resourcesOf(module, *module.findEntryPoint(spv::ExecutionModel::GLCompute, "main")).bound.at(0);
  EXPECT_EQ(std::tuple(resource.set, resource.binding, resource.uses.read.has_value(), resource.uses.write.has_value()),
            std::tuple(4U, 6U, false, true));
  EXPECT_EQ(expectValidOnceInstrumented(words), 1U);
}

TEST(Instrumenting, LeavesAShaderWithNoAccessAlone) { EXPECT_TRUE(instrumented(moduleOf({})).words.empty()); }

TEST(Instrumenting, SaysWhatItCannotFollow) {
  EXPECT_EQ(refusalOf(moduleOf(
                {.capabilities = "OpCapability VariablePointersStorageBuffer",
                 .globals = "%toPointer = OpTypePointer Private %toWord  %kept = OpVariable %toPointer Private",
                 .body = "OpStore %kept %word  %again = OpLoad %toWord %kept  OpStore %again %one"})),
            "it gets a pointer into a bound buffer from OpLoad");
  std::vector<uint32_t> words = moduleOf({.body = "OpStore %word %one"});
  const uint32_t bound = std::exchange(words[3], spirv::kLargestBound - 10);
  EXPECT_EQ(refusalOf(words), "it would pass SPIR-V's limit on ids");
  words[3] = bound;
  words.push_back(1 << 16 | 0xfffe);
  EXPECT_EQ(refusalOf(words), "it has opcode 65534, which this build of Copyguard does not know");
  words.back() = 2 << 16;
  EXPECT_EQ(refusalOf(words), "its SPIR-V is malformed");
}

TEST(SourceLines, AreGlslangsInEachForm) {
  for (const auto words : std::span(kCompiled).first(4)) {
    const spirv::SourceLine found = lineOfLastSite(words);
    EXPECT_EQ(found.file, "tests/shaders/plan_pages.comp");
    EXPECT_TRUE(found.linesAround.at(found.line).ends_with("// line: size")) << found.linesAround.at(found.line);
  }
  EXPECT_EQ(lineOfLastSite(app::kPlanPagesLines).function, "writeSize");
}

// As with dxc -Zi: a source for each file, which may be continued, and may be preprocessed.
TEST(SourceLines, AreFoundInOneOfSeveralSources) {
  const spirv::SourceLine found = lineOfLastSite(
      moduleOf({.debug = "%first = OpString \"main.hlsl\"  %second = OpString \"records.hlsli\"\n"
                         "OpSource HLSL 600 %first \"one\r\n#line 7 \\\"records.hlsli\\\"\r\nseven\r\nei\"  "
                         "OpSourceContinued \"ght\r\n#line 3 \\\"main.hlsl\\\"\r\nthree\"",
                .body = "OpLine %first 8 1  OpLine %second 8 5  OpStore %word %one"}));
  EXPECT_EQ(std::pair(found.file, found.line), std::pair(std::string("records.hlsli"), 8U));
  EXPECT_EQ(found.linesAround, (std::map<uint32_t, std::string>{{7, "seven"}, {8, "eight"}}));
}

// As with slangc -g, and dxc -fspv-debug=vulkan-with-source.
TEST(SourceLines, AreFoundInNonSemanticDebugInformation) {
  Parts parts{
      .imports =
          R"(OpExtension "SPV_KHR_non_semantic_info"  %info = OpExtInstImport "NonSemantic.Shader.DebugInfo.100")",
      .debug =
          "%name = OpString \"plan.slang\"  %text = OpString \"1\n2\n3\n4\nfi\"  %more = OpString \"ve\n\"  OpSource "
          "Slang 1",
      .globals =
          "%source = OpExtInst %void %info DebugSource %name %text  %rest = OpExtInst %void %info DebugSourceContinued "
          "%more",
      .body = "%line = OpExtInst %void %info DebugLine %source %five %five %one %one  OpStore %word %one"};
  const spirv::SourceLine found = lineOfLastSite(moduleOf(parts));
  EXPECT_EQ(std::tuple(found.file, found.line, found.linesAround.at(5)), std::tuple("plan.slang", 5U, "five"));
  EXPECT_EQ(expectValidOnceInstrumented(moduleOf(parts)), 1U);
  // The nearest earlier line stands in for one that is missing.
  for (const char* end : {"%none = OpExtInst %void %info DebugNoLine", "OpBranch %next  %next = OpLabel"}) {
    Parts ended = parts;
    ended.body += fmt::format(" {} OpStore %word %five", end);
    EXPECT_EQ(lineOfLastSite(moduleOf(ended)).line, 5U) << end;
  }
}

void mutate(std::vector<uint32_t>& words, Dice& dice) {
  const size_t at = dice.below(words.size());
  switch (dice.below(8)) {
    case 0:
      return words.resize(at + 1);
    case 1:
      words[at] ^= 1U << dice.below(32);
      return;
    case 2:
      words[at] = dice.among(std::array{0U, 1U, 0xffffU, 0x10000U, 0x7fffffffU, UINT32_MAX});
      return;
    case 3:
      words[at] = dice.among(words);
      return;
    default:
      // Mostly an id that is near, so that the module stays in one piece.
      if (words[at] >> 16 == 0) words[at] += dice.below(7) - 3;
  }
}

TEST(Fuzzing, NoModuleUpsetsTheParserAndAValidOneStaysValid) {
  Dice dice(22);
  int refused = 0;
  int valid = 0;
  for (int round = 0; round < roundsOf(6000); ++round) {
    const std::span<const uint32_t> original = dice.among(kCompiled);
    std::vector<uint32_t> words(original.begin(), original.end());
    for (uint32_t changes = 1 + dice.below(3); changes != 0; --changes) mutate(words, dice);
    try {
      const spirv::Instrumented made = instrumented(words);
      if (made.sites.all.empty()) continue;
      EXPECT_FALSE(
          spirv::sourceLineOf(spirv::Module(words), made.sites.operations.back().instruction).instruction.empty());
      if (round % 4 != 0 || !faultIn(words).empty()) continue;
      ++valid;
      EXPECT_EQ(faultIn(made.words), "") << "round " << round;
    } catch (const spirv::CannotFollow&) {
      ++refused;
    }
  }
  EXPECT_GT(refused, roundsOf(600));
  EXPECT_GT(valid, roundsOf(100));
}

}  // namespace
}  // namespace test
