// How findings reach the user, and the settings that govern it.
#include <deque>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "base/system/files.h"
#include "base/system/process.h"
#include "layer/harness.h"

namespace test {
namespace {

constexpr const char* kBadSetting = "WARNING-Copyguard-setting";

app::Options with(const char* setting, const std::string& value) { return {.settings = {{setting, value}}}; }

void runBadUploads(Gpu& gpu, int count = 1) {
  const Upload upload(gpu);
  VkCommandBuffer commands = gpu.begin();
  for (int i = 0; i < count; ++i) {
    upload.record(commands);
    gpu.barrier(commands);
  }
  gpu.run(commands);
  EXPECT_TRUE(upload.arrived());
}

class ScopedVariable {
 public:
  ScopedVariable(const char* name, const std::string& value) : name_(name) { copyguard::setVariable(name, value); }
  ~ScopedVariable() { copyguard::setVariable(name_, std::nullopt); }
  ScopedVariable(const ScopedVariable&) = delete;
  ScopedVariable& operator=(const ScopedVariable&) = delete;

 private:
  const char* name_;
};

class Reports : public testing::Test {
 protected:
  void TearDown() override { std::filesystem::remove(path); }
  std::string fileText() const { return (std::ostringstream() << std::ifstream(path).rdbuf()).str(); }

  const std::string path = testing::TempDir() + "copyguard-" + std::to_string(copyguard::processId()) + ".txt";
};

TEST_F(Reports, CarryTheNumberObjectsLabelsSentenceAndLink) {
  Gpu gpu(app::Options{.needsKhr = true});
  const Upload upload(gpu);
  const auto label = [](const char* text) {
    return VkDebugUtilsLabelEXT{VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, nullptr, text};
  };
  const std::array labels{label("frame"), label("streaming"), label("closed"), label("pages"), label("queue work")};
  VkCommandBuffer earlier = gpu.begin();
  gpu.vk.CmdBeginDebugUtilsLabelEXT(earlier, &labels[0]);
  VkCommandBuffer secondary = gpu.beginSecondary();
  gpu.vk.CmdBeginDebugUtilsLabelEXT(secondary, &labels[2]);
  gpu.vk.CmdEndDebugUtilsLabelEXT(secondary);
  gpu.vk.CmdBeginDebugUtilsLabelEXT(secondary, &labels[3]);
  upload.record(secondary);
  gpu.vk.CmdEndDebugUtilsLabelEXT(secondary);
  gpu.end(secondary);
  VkCommandBuffer primary = gpu.begin();
  gpu.vk.CmdBeginDebugUtilsLabelEXT(primary, &labels[1]);
  gpu.vk.CmdExecuteCommands(primary, 1, &secondary);
  gpu.name(VK_OBJECT_TYPE_COMMAND_BUFFER, secondary, "uploads");
  gpu.name(VK_OBJECT_TYPE_BUFFER, upload.destination.handle, "terrain \x1b[31m\xff");
  gpu.name(VK_OBJECT_TYPE_QUEUE, gpu.queue(), "main");
  gpu.vk.QueueBeginDebugUtilsLabelEXT(gpu.queue(), &labels[4]);
  gpu.submit({.commands = {gpu.end(earlier), gpu.end(primary)}});
  gpu.idle();

  const Heard message = gpu.expect({pastAllocation()})[0];
  EXPECT_TRUE(message.isError);
  EXPECT_EQ(message.objectNames, (Ids{"uploads", "terrain \x1b[31m\xff", "main"}));
  EXPECT_EQ(message.labels, (Ids{"pages", "streaming", "frame"}));
  EXPECT_EQ(message.queueLabels, Ids{"queue work"});
  EXPECT_TRUE(mentions(
      message,
      R"(vkCmdCopyMemoryIndirectKHR(): record 1 of 2 writes 132 bytes at VkBuffer "terrain \x1b[31m\xff" + 128)"));
  EXPECT_TRUE(mentions(message, "must be within the bounds of the memory allocation backing dstAddress (https://"));
  EXPECT_TRUE(mentions(message, "#VUID-VkCopyMemoryIndirectCommandKHR-dstAddress-10962)"));
}

TEST_F(Reports, HaveTheNumberThatTheKhronosLayerGives) {
  app::App both({.layers = {copyguard::kKhronosLayerName, copyguard::kLayerName}, .needsKhr = true});
  both.copy(both.begin(), both.store(std::vector<MemoryCopy>(1)), 1, VK_ADDRESS_COPY_PROTECTED_BIT_KHR);
  std::map<std::string, std::vector<int32_t>> numbers;
  for (const Heard& message : both.takeMessages()) numbers[message.id].push_back(message.number);
  const auto& pair = numbers[memoryInfo("srcCopyFlags-10940")];
  ASSERT_EQ(pair.size(), 2);
  EXPECT_EQ(pair[0], pair[1]);
}

TEST_F(Reports, GoToStderrOnlyWhenNobodyListens) {
  for (const bool listens : {true, false}) {
    Gpu gpu(app::Options{.listens = listens});
    testing::internal::CaptureStderr();
    runBadUploads(gpu);
    EXPECT_EQ(testing::internal::GetCapturedStderr().find("Validation Error: [ " + pastAllocation()),
              listens ? std::string::npos : 0);
    gpu.expect(Ids(listens ? 1 : 0, pastAllocation()));
  }
}

TEST_F(Reports, ReachDebugReportCallbacksUntilTheyAreDestroyed) {
  Gpu gpu(app::Options{.instanceExtensions = {VK_EXT_DEBUG_REPORT_EXTENSION_NAME}});
  Ids texts;
  const auto hear = [](VkDebugReportFlagsEXT, VkDebugReportObjectTypeEXT, uint64_t, size_t, int32_t, const char*,
                       const char* text, void* list) -> VkBool32 {
    static_cast<Ids*>(list)->emplace_back(text);
    return VK_FALSE;
  };
  const VkDebugReportCallbackCreateInfoEXT info{VK_STRUCTURE_TYPE_DEBUG_REPORT_CALLBACK_CREATE_INFO_EXT, nullptr,
                                                VK_DEBUG_REPORT_ERROR_BIT_EXT, hear, &texts};
  VkDebugReportCallbackEXT callback = VK_NULL_HANDLE;
  app::check(gpu.vki.CreateDebugReportCallbackEXT(gpu.instance, &info, nullptr, &callback));
  runBadUploads(gpu);
  gpu.vki.DestroyDebugReportCallbackEXT(gpu.instance, callback, nullptr);
  runBadUploads(gpu);
  const auto messages = gpu.expect({pastAllocation(), pastAllocation()});
  EXPECT_EQ(texts, Ids{messages[0].text});
}

TEST_F(Reports, GoOnAfterACallbackThrows) {
  Gpu gpu;
  gpu.whenHeard = [] { throw std::runtime_error("from the callback"); };
  testing::internal::CaptureStderr();
  gpu.copy(gpu.begin(), {0x1000, 24, 24}, 1);
  runBadUploads(gpu, 2);
  EXPECT_NE(testing::internal::GetCapturedStderr().find(pastAllocation()), std::string::npos);
  gpu.expect({range("address-parameter"), pastAllocation(), pastAllocation()});
  gpu.whenHeard = nullptr;
  expectGuarded(gpu);
}

TEST_F(Reports, FilterMutesByNameOrNumberAndStillGuards) {
  for (const char* filter :
       {"VUID-VkCopyMemoryIndirectCommandKHR-dstAddress-10962", "0xb62c0ab3", "3056339635", "10962"}) {
    const ScopedVariable variable("VK_COPYGUARD_MESSAGE_ID_FILTER", std::string("VUID-vkCmdDraw-None-00001,") + filter);
    Gpu gpu;
    runBadUploads(gpu);
    gpu.runCopy({{0, gpu.buffer(4).address, 4}});
    gpu.expect({memoryRecord("srcAddress-parameter")});
  }
}

TEST_F(Reports, DuplicateLimitSaysWhenItIsReached) {
  Gpu gpu(with("duplicate_message_limit", "2"));
  runBadUploads(gpu, 5);
  EXPECT_TRUE(mentions(gpu.expect({pastAllocation(), pastAllocation()})[1], "duplicate_message_limit"));
}

TEST_F(Reports, LogFileIsAppendedToBesideTheMessenger) {
  std::ofstream(path) << "earlier\n";
  Gpu gpu(with("log_filename", path));
  runBadUploads(gpu);
  EXPECT_EQ(fileText(), "earlier\n" + gpu.expect({pastAllocation()})[0].text + "\n\n");
}

TEST_F(Reports, SettingsComeFromVariablesThenTheFileThenTheApplication) {
  std::ofstream(path) << "# a comment\r\ncopyguard_indirect_copy.duplicate_message_limit = 1\r\n";
  const ScopedVariable file("VK_LAYER_SETTINGS_PATH", path);
  for (const size_t limit : {1, 3}) {
    const ScopedVariable variable(limit == 3 ? "VK_COPYGUARD_DUPLICATE_MESSAGE_LIMIT" : "UNRELATED", "3");
    Gpu gpu(with("duplicate_message_limit", "4"));
    runBadUploads(gpu, 5);
    gpu.expect(Ids(limit, pastAllocation()));
  }
}

TEST_F(Reports, EveryNameOfAVariableHasItsRank) {
  const std::array<const char*, 5> places{"VK_COPYGUARD_ENGINE", "VK_COPYGUARD_INDIRECT_COPY_ENGINE",
                                          "VK_INDIRECT_COPY_ENGINE", "file", "VK_ENGINE"};
  const ScopedVariable file("VK_LAYER_SETTINGS_PATH", path);
  for (size_t first = 0; first <= places.size(); ++first) {
    std::deque<ScopedVariable> variables;
    for (size_t i = first; i < places.size(); ++i) variables.emplace_back(places[i], places[i]);
    std::ofstream(path) << (first <= 3 ? "copyguard_indirect_copy.engine = file" : "# a comment");
    const std::string winner = first < places.size() ? places[first] : "application";
    EXPECT_TRUE(mentions(Gpu(with("engine", "application")).expect({kBadSetting})[0], "'" + winner + "' is no value"));
  }
}

TEST_F(Reports, ValuesOfEveryTypeAreReadAndTheFirstOfAName) {
  const int64_t negative = -5'000'000'000;
  const uint64_t large = 5'000'000'000;
  const float single = 2;
  const double twice = 2.5;
  for (const auto& [type, value, text] : {std::tuple<VkLayerSettingTypeEXT, const void*, const char*>(
                                              VK_LAYER_SETTING_TYPE_INT64_EXT, &negative, "'-5000000000'"),
                                          {VK_LAYER_SETTING_TYPE_UINT64_EXT, &large, "'5000000000'"},
                                          {VK_LAYER_SETTING_TYPE_FLOAT32_EXT, &single, "'2.000000'"},
                                          {VK_LAYER_SETTING_TYPE_FLOAT64_EXT, &twice, "'2.500000'"}}) {
    Gpu gpu({.settings = {{"max_captures", "later"}},
             .typedSettings = {{"VK_LAYER_OTHER", "max_captures", type, 0, nullptr},
                               {copyguard::kLayerName, "max_captures", type, 1, value}}});
    EXPECT_TRUE(mentions(gpu.expect({kBadSetting})[0], text));
  }
}

TEST_F(Reports, SettingsComeInTheirOwnTypesThroughTheExtension) {
  const VkBool32 on = VK_TRUE;
  const uint32_t one = 1;
  const std::array<int32_t, 2> numbers{0x478cef53, static_cast<int32_t>(0xb62c0ab3)};
  const std::array<const char*, 2> actions{"log", "VK_DBG_LAYER_ACTION_LOG_MSG"};
  const char* layer = copyguard::kLayerName;
  Gpu gpu(
      app::Options{.typedSettings = {{layer, "legacy_vuids", VK_LAYER_SETTING_TYPE_BOOL32_EXT, 1, &on},
                                     {layer, "duplicate_message_limit", VK_LAYER_SETTING_TYPE_UINT32_EXT, 1, &one},
                                     {layer, "message_id_filter", VK_LAYER_SETTING_TYPE_INT32_EXT, 2, numbers.data()},
                                     {layer, "debug_action", VK_LAYER_SETTING_TYPE_STRING_EXT, 2, actions.data()},
                                     {layer, "log_filename", VK_LAYER_SETTING_TYPE_STRING_EXT, 0, nullptr}},
                   .instanceExtensions = {VK_EXT_LAYER_SETTINGS_EXTENSION_NAME}});
  runBadUploads(gpu, 3);
  gpu.expect({memoryInfo("srcCopyFlags-requiredbitmask"), memoryInfo("dstCopyFlags-requiredbitmask")});
}

template <typename Unit>
std::string encoded(std::basic_string_view<Unit> text, bool bigEndian) {
  std::string bytes;
  for (const uint32_t unit : text) {
    for (size_t i = 0; i < sizeof(Unit); ++i) {
      bytes += static_cast<char>(unit >> 8 * (bigEndian ? sizeof(Unit) - 1 - i : i));
    }
  }
  return bytes;
}

TEST_F(Reports, SettingsFileMayBeSavedInAnyUnicodeEncoding) {
  const std::string log = path + "\u00e9\u20ac\U0001F600" + copyguard::listSeparator() + ",.log";
  const std::filesystem::path text = copyguard::pathOf(
      "\ufeffcopyguard_indirect_copy.duplicate_message_limit = 2\r\n"
      "copyguard_indirect_copy.log_filename = " +
      log + " # a comment\r\n");
  const std::u16string wide = text.u16string();
  const ScopedVariable file("VK_LAYER_SETTINGS_PATH", path);
  for (const std::string& content :
       {text.string().substr(3), text.string(), encoded<char16_t>(wide, false), encoded<char16_t>(wide, true),
        encoded<char16_t>(wide.substr(1), false), encoded<char32_t>(text.u32string(), false)}) {
    std::ofstream(path, std::ios::binary) << content;
    for (const size_t limit : {2, 3}) {
      const ScopedVariable variable(limit == 3 ? "VK_INDIRECT_COPY_DUPLICATE_MESSAGE_LIMIT" : "UNRELATED", "3");
      Gpu gpu(with("duplicate_message_limit", "4"));
      runBadUploads(gpu, 5);
      gpu.expect(Ids(limit, pastAllocation()));
      EXPECT_TRUE(std::filesystem::remove(copyguard::pathOf(log)));
    }
  }
}

TEST_F(Reports, SettingsThatWouldBeOverlookedArePointedOut) {
  const ScopedVariable file("VK_LAYER_SETTINGS_PATH", path);
  for (const auto& [content, hint] :
       {std::pair("\xff\xfe"
                  "abc",
                  "not valid UTF-16LE at byte 4"),
        {"copyguard_indirect_copy.engine gpu\n", "name = value"},
        {"#copyguard_indirect_copy.x = 1\ncopyguard_indirect_copy.engin=gpu\n", "no setting 'engin'"}}) {
    std::ofstream(path) << content;
    EXPECT_TRUE(mentions(Gpu().expect({kBadSetting})[0], hint));
  }
  std::ofstream(path) << "# a comment\n";
  const ScopedVariable variable("VK_COPYGUARD_VERIFY", "1");
  EXPECT_TRUE(mentions(Gpu().expect({kBadSetting})[0], "no setting 'VK_COPYGUARD_VERIFY'"));
}

TEST_F(Reports, EmptyValuesArePointedOutUnlessTheyAreTheDefault) {
  const ScopedVariable file("VK_LAYER_SETTINGS_PATH", path);
  for (const std::string name : {"verify_copies", "max_captures", "debug_action", "capture_dir", "message_id_filter"}) {
    const Ids expected = name == "capture_dir" || name == "message_id_filter" ? Ids{} : Ids{kBadSetting};
    std::ofstream(path) << "copyguard_indirect_copy." << name << " = # to do\n";
    for (const Heard& heard : Gpu().expect(expected)) EXPECT_TRUE(mentions(heard, name + " has an empty value"));
    std::ofstream(path) << "# a comment\n";
    Gpu(with(name.c_str(), "")).expect(expected);
  }
  const ScopedVariable variable("VK_COPYGUARD_ON_ERROR", "");
  EXPECT_TRUE(mentions(Gpu().expect({kBadSetting})[0], "on_error has an empty value"));
}

TEST_F(Reports, BadSettingsListTheGoodValuesAndKeepTheDefault) {
  const std::vector<std::array<const char*, 3>> cases{{"on_error", "ignore", "skip, pass"},
                                                      {"engine", "cpu", "auto, gpu, host"},
                                                      {"verify_copies", "yes please", "false, true"},
                                                      {"max_records_per_call", "-1", "from 1 to 67108864"},
                                                      {"max_scratch_mb", "12x", "a whole number"},
                                                      {"debug_action", "explode", "log, break, abort"},
                                                      {"message_id_filter", "nonsense", "a VUID"},
                                                      {"log_filename", "/no/such/folder/log", "cannot write"},
                                                      {"dump_records", "/no/such/folder/dump", "cannot write"},
                                                      {"on_eror", "pass", "on_error, engine"}};
  for (const auto& [setting, value, hint] : cases) {
    Gpu gpu(with(setting, value));
    runBadUploads(gpu);
    EXPECT_TRUE(mentions(gpu.expect({kBadSetting, pastAllocation()})[0], hint));
  }
}

TEST_F(Reports, DumpHasTheRecordsAsTheyWereWhenTheCopyRan) {
  for (const Path way : {kPaths[0], kPaths[1]}) {
    std::filesystem::remove(path);
    const ScopedVariable variable("VK_COPYGUARD_DUMP_RECORDS", path);
    Gpu gpu(way);
    const Buffer source = gpu.source(8192, "source");
    std::vector<MemoryCopy> records(1500, {source.address, source.address + 4096, 0});
    records.back() = {source.address + 12, 0x1000, 40};
    gpu.runCopy(records);
    gpu.expect({memoryRecord("dstAddress-parameter")});
    const std::string dump = fileText();
    const Heard lastLine{.text = dump.substr(dump.rfind('\n', dump.size() - 2))};
    EXPECT_EQ(std::ranges::count(dump, '\n'), 1501);
    EXPECT_TRUE(mentions(lastLine, R"("record":1499)"));
    EXPECT_TRUE(mentions(lastLine, R"("name":"source","offset":12)"));
    EXPECT_TRUE(mentions(lastLine, R"("destination":{"access":"write","address":"0x1000","size":40})"));
  }
}

}  // namespace
}  // namespace test
