// Every check on a whole renderer: a correct one is silent, and each race is an error with the shader's line.
#include "layer/renderer.h"

#include <set>

namespace test {
namespace {

class Renderers : public testing::TestWithParam<std::tuple<RendererVariant::Planner, bool>> {
 protected:
  using Bug = RendererVariant::Bug;

  static RendererVariant variantOf(bool recyclesAtOnce, Bug bug = Bug::None) {
    return {std::get<0>(GetParam()), recyclesAtOnce, std::get<1>(GetParam()), bug};
  }

  static app::Options everyCheck() {
    return checkingShaders(
        {.settings = {{"validate_sync", "error"}, {"check_host", "true"}, {"check_uninitialized", "true"}}});
  }

  static void expectOnly(const RendererVariant& variant, const std::string& id, const std::vector<std::string>& parts,
                         std::set<std::string> others = {}) {
    Renderer renderer(variant, everyCheck());
    renderer.run();
    std::set<std::string> ids;
    for (const Heard& heard : renderer.gpu.messages()) {
      ids.insert(heard.id);
      EXPECT_TRUE(heard.isError) << heard.text;
      if (others.contains(heard.id)) continue;
      for (const std::string& part : parts) EXPECT_TRUE(mentions(heard, part));
    }
    others.insert(renderer.gpu.forOwnCommands(id));
    EXPECT_EQ(ids, others);
  }

  const RendererVariant::Planner planner = std::get<0>(GetParam());
  const std::string plannerStage = std::array{"compute", "fragment", "task"}[static_cast<size_t>(planner)];
};

TEST_P(Renderers, ThatAreCorrectAreSilentAndDrawTheSame) {
  for (const bool recyclesAtOnce : {false, true}) {
    Renderer renderer(variantOf(recyclesAtOnce), everyCheck());
    renderer.run();
    for (uint32_t number = Renderer::kFrames - Renderer::kInFlight; number < Renderer::kFrames; ++number) {
      EXPECT_EQ(renderer.picture(number), Renderer::expectedPicture(number));
    }
    renderer.gpu.expect({});
  }
}

TEST_P(Renderers, HaveEachMistakeNamed) {
  expectOnly(variantOf(false, Bug::BarrierToVertexInput), kReadAfterWrite,
             {"The vertex shader of VkPipeline \"tiles\" reads them at " + shaderLine("renderer/tile.vert", "pull")});
  const std::string append = shaderLine("renderer/scene.glsl", "append");
  expectOnly(variantOf(false, Bug::WildRecord), imageRecord("srcAddress-parameter"),
             {"written at " + append, "VkPipeline \"planner\""});
  if (planner != RendererVariant::Planner::Compute) {
    expectOnly(variantOf(false, Bug::BarrierFromCompute), kReadAfterWrite,
               {"The " + plannerStage + " shader of VkPipeline \"planner\" writes them at " + append});
  }
  // The barrier after a planning fragment shader waits for the last frame's too.
  if (planner != RendererVariant::Planner::Fragment) {
    expectOnly(
        variantOf(true, Bug::NoBarrierBeforeRecycling), kWriteAfterRead,
        {"The fragment shader of VkPipeline \"tiles\" reads them at " + shaderLine("renderer/tile.frag", "sample")},
        {kWriteAfterWrite});  // with the copy that filled the page before
  }
}

std::string nameOfRenderer(const testing::TestParamInfo<Renderers::ParamType>& variant) {
  const std::string name = std::array{"Compute", "Fragment", "Task"}[static_cast<size_t>(std::get<0>(variant.param))];
  return name + (std::get<1>(variant.param) ? "Buffer" : "Sets");
}

INSTANTIATE_TEST_SUITE_P(Shader, Renderers,
                         testing::Combine(testing::Values(RendererVariant::Planner::Compute,
                                                          RendererVariant::Planner::Fragment,
                                                          RendererVariant::Planner::Task),
                                          testing::Bool()),
                         nameOfRenderer);

}  // namespace
}  // namespace test
