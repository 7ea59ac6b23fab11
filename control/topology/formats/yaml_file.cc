#include "control/topology/formats/yaml_file.h"

#include <yaml-cpp/depthguard.h>

#include <set>

#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost {
namespace {

// A sound file may hold {{ in a node's configuration, so this is asked only once reading has
// failed.
void refuse_template(std::string_view text, GraphBuilder& builder) {
    if (const std::size_t action = text.find("{{"); action != std::string_view::npos) {
        builder.at_offset(text, action);
        builder.fail(
            "this is a template, not yet a topology; render it first, and give the result");
    }
}

}  // namespace

YAML::Node member(const YAML::Node& map, const std::string& key) {
    if (!map.IsMap()) {
        return {};
    }
    if (const YAML::Node own = map[key]) {
        return own;
    }
    const YAML::Node merged = map["<<"];
    return merged && merged.IsMap() && merged[key] ? merged[key] : YAML::Node();
}

GraphBuilder& at(GraphBuilder& builder, const YAML::Node& node) {
    builder.at_line(node.Mark().line + 1);
    return builder;
}

void require_unique_keys(const YAML::Node& map, GraphBuilder& builder) {
    std::set<std::string> keys;
    for (const auto& entry : map.IsMap() ? map : YAML::Node()) {
        if (!keys.insert(entry.first.Scalar()).second) {
            at(builder, entry.first)
                .fail(fmt::format("expected one `{}:`, found a second",
                                  excerpt(entry.first.Scalar())));
        }
    }
}

void read_yaml(std::string_view text, GraphBuilder& builder,
               const std::function<void(const YAML::Node&)>& read) {
    try {
        read(YAML::Load(std::string(text)));
    } catch (const YAML::DeepRecursion& error) {
        builder.at_line(error.mark.line + 1);
        builder.fail("nested deeper than the limit");
    } catch (const YAML::Exception& error) {
        refuse_template(text, builder);
        builder.at_line(error.mark.line + 1);
        builder.fail("expected valid YAML: " + error.msg);
    } catch (const InputError&) {
        refuse_template(text, builder);
        throw;
    }
}

}  // namespace waypost
