// Gathers the delays and rates among the attributes of links, while a file is read.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "control/topology/link_attributes.h"

namespace waypost {

class AttributeCollector {
public:
    // An attribute of the next link. `unit` is that of a bare number, where the format fixes one.
    // Returns the value, if it is a delay or a rate.
    std::optional<Quantity> add(std::string_view name, std::string_view text,
                                std::string_view unit);
    // The link that the attributes since the last call belong to. `describe` names it.
    void assign(Node a, Node b, const std::function<std::string()>& describe);

    LinkAttributes finish(std::vector<std::string>& notes) &&;

private:
    struct Column {
        LinkAttribute attribute;
        std::string named_unit;
        std::string sample;
        bool is_measured = false;
        bool has_prose = false;  // as the Zoo's labels: "10 Gbps" here, and "Lit Fibre" there
    };
    struct Pending {
        std::size_t column;
        double value;
        std::string complaint;
    };

    std::vector<Column> columns_;
    std::unordered_map<std::string, std::size_t> by_name_;  // in lower case
    std::vector<Pending> pending_;
    bool overflowed_ = false;
};

}  // namespace waypost
