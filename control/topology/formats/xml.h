// What the XML formats share. pugixml never loads a DTD or expands an entity that one declares, so
// a file cannot reach another file or the network.
#pragma once

#include <pugixml.hpp>
#include <string_view>
#include <vector>

#include "control/topology/builder.h"

namespace waypost {

// The name of the outermost element without its prefix, or "" if the text does not start as XML.
std::string_view xml_root_of(std::string_view text);

// These go by names without their prefixes.
std::string_view local_name(pugi::xml_node element);
pugi::xml_node child_named(pugi::xml_node parent, std::string_view name);
std::vector<pugi::xml_node> children_named(pugi::xml_node parent, std::string_view name);

class XmlFile {
public:
    // Fails unless the text is one document with this outermost element.
    XmlFile(std::string_view text, GraphBuilder& builder, std::string_view root_name);

    pugi::xml_node root() const { return document_.document_element(); }
    // The builder, whose errors now refer to this element.
    GraphBuilder& at(pugi::xml_node element) const;

private:
    std::string_view text_;
    GraphBuilder& builder_;
    pugi::xml_document document_;
};

}  // namespace waypost
