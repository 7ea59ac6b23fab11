#include "control/topology/formats/xml.h"

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/formats/opening.h"

namespace waypost {

std::string_view xml_root_of(std::string_view text) {
    text = opening_of(text);
    while (text.starts_with("<?") || text.starts_with("<!")) {
        skip_past(text, text.starts_with("<!--") ? "-->" : ">");
        text.remove_prefix(std::min(text.find('<'), text.size()));
    }
    if (!text.starts_with('<')) {
        return "";
    }
    const std::string_view name = text.substr(1, text.find_first_of(" \t\n/>") - 1);
    return name.substr(name.find(':') + 1);
}

std::string_view local_name(pugi::xml_node element) {
    const std::string_view name = element.name();
    return name.substr(name.find(':') + 1);
}

pugi::xml_node child_named(pugi::xml_node parent, std::string_view name) {
    return parent.find_child([&](pugi::xml_node child) { return local_name(child) == name; });
}

std::vector<pugi::xml_node> children_named(pugi::xml_node parent, std::string_view name) {
    std::vector<pugi::xml_node> found;
    for (const pugi::xml_node child : parent.children()) {
        if (local_name(child) == name) {
            found.push_back(child);
        }
    }
    return found;
}

XmlFile::XmlFile(std::string_view text, GraphBuilder& builder, std::string_view root_name)
    : text_(text), builder_(builder) {
    const pugi::xml_parse_result parsed = document_.load_buffer(
        text.data(), text.size(), pugi::parse_default | pugi::parse_doctype, pugi::encoding_utf8);
    if (!parsed) {
        builder.at_offset(text, parsed.offset);
        builder.fail("expected well-formed XML: " + lowercase(parsed.description()));
    }
    for (const pugi::xml_node child : document_.children()) {
        if (child.type() == pugi::node_doctype &&
            std::string_view(child.value()).find("<!ENTITY") != std::string_view::npos) {
            at(child).fail("declared XML entities are never expanded; write their text in place");
        }
        if (child.type() == pugi::node_element && child != root()) {
            at(child).fail("expected the end of the file after the first document");
        }
    }
    if (local_name(root()) != root_name) {
        at(root()).fail(
            fmt::format("expected <{}>, found <{}>; `waypost formats` lists what is read",
                        root_name, excerpt(root().name())));
    }
}

GraphBuilder& XmlFile::at(pugi::xml_node element) const {
    builder_.at_offset(text_, element.offset_debug());
    return builder_;
}

}  // namespace waypost
