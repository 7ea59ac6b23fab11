// What every reader shares: ids, limits, costs, and the rules for loops and parallel links.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "control/topology/attribute_collector.h"
#include "control/topology/graph.h"

namespace waypost {

// Empty strings leave the choice to the reader.
struct ReadOptions {
    std::string format;
    std::string cost;  // an attribute, a column number or geo; without it, links cost 1
    std::string encoding;
    std::uint64_t seed = 1;

    // For edge lists.
    std::string delimiter;  // comma, semicolon, tab, pipe or space
    std::string header;     // yes or no
    std::string columns;    // the two ends, by name or number: "2,3"
    std::string decimal;    // point or comma

    std::string member;  // the file to take from an archive
};

struct Topology {
    Graph graph;
    std::string format;
    std::vector<std::string> notes;  // a line each, for the user
};

class GraphBuilder {
public:
    // `source` names the input in messages.
    GraphBuilder(std::string source, ReadOptions options);

    const std::string& source() const { return source_; }
    const ReadOptions& options() const { return options_; }

    // The line that later errors refer to; 0 where there is none.
    void at_line(std::size_t line) { line_ = line; }
    // The same, by an offset into the text. Takes linear time in all while offsets ascend.
    void at_offset(std::string_view text, std::size_t offset);
    [[noreturn]] void fail(const std::string& complaint) const;
    void note(std::string text) { result_.notes.push_back(std::move(text)); }

    // Adds a node; a repeated id is an error.
    Node declare(Identity identity);
    // The node with this id, added if it is new.
    Node node(std::string_view id);
    // The node with this id, which must have been declared.
    Node declared(std::string_view id) const;
    // The same, or no_node.
    Node find(std::string_view id) const;

    // Says that the positions are not longitude and latitude.
    void positions_are_drawing() { result_.graph.set_drawing(true); }

    // Whether --cost names this attribute.
    bool is_cost(std::string_view attribute);
    // Call for each attribute of a link, and then link(). `unit` is that of a bare number, where
    // the format fixes one.
    void attribute(std::string_view name, std::string_view text, std::string_view unit = "");
    // The same for a format that fixes what its links have, under the names "weight", "delay" and
    // "capacity". --cost may also use another word for those, such as "metric" or "bw".
    void fixed_attribute(std::string_view name, std::string_view text, std::string_view unit = "");
    // The next link's cost, for a reader that finds it by other means than its name. `heading` may
    // name the unit of bare numbers.
    void cost(std::string_view text, std::string_view unit = "", std::string_view heading = "");
    // Says that the numbers are cells of a table, which may have any decimal mark.
    void numbers_are_in_table(char delimiter) { delimiter_ = delimiter; }
    void link(Node from, Node to);

    // A segment that joins any number of nodes. Two get a link, and more get a node between them
    // that is called `name`, or like it. `add_attributes` is called before each link.
    void shared_link(std::string_view name, const std::vector<Node>& members,
                     const std::function<void()>& add_attributes);

    // The counts that a file declares. What differs from them gets a note. Links are counted as
    // they are listed; with `either_way`, the file may also count each once or twice.
    void expect_nodes(std::size_t count) { expected_nodes_ = count; }
    void expect_links(std::size_t count, std::string_view noun = "link", bool either_way = false);
    void expect_nodes_or_links(std::size_t count) { expected_either_ = count; }
    void compare_count(std::size_t declared, std::size_t found, std::string_view noun);

    // For a file that holds a traffic matrix in this format, and no links.
    [[noreturn]] void refuse_demands(std::string_view format);

    Topology finish() &&;

private:
    struct Arc {
        Node from;
        Node to;
        double cost;
    };

    struct ExpectedLinks {
        std::size_t count;
        std::string noun;
        bool either_way;
    };

    struct WrittenCost {
        std::string text;
        std::string unit;
    };

    double checked_cost(Node from, Node to, const std::optional<WrittenCost>& written);
    void settle_costs(const DecimalHints& hints);
    void require_costs();
    void compare_counts();
    void merge_repeats();

    std::string source_;
    ReadOptions options_;
    std::size_t line_ = 0;
    std::size_t counted_offset_ = 0;
    std::size_t counted_lines_ = 0;
    Topology result_;
    std::unordered_map<std::string, Node> by_id_;
    std::vector<Arc> arcs_;
    std::size_t loops_ = 0;
    std::size_t segments_ = 0;
    std::optional<std::size_t> expected_nodes_;
    std::optional<ExpectedLinks> expected_links_;
    std::optional<std::size_t> expected_either_;
    std::set<std::string, std::less<>> attributes_;
    AttributeCollector collector_;
    char delimiter_ = 0;
    std::optional<WrittenCost> cost_;
    // With --cost, for each arc: its cost under a decimal comma, and whether that has no unit.
    std::vector<double> costs_by_comma_;
    std::vector<bool> cost_is_bare_;
    DecimalMark cost_mark_;
    std::string cost_heading_;
    DecimalMark::Remark odd_cost_unit_;
    bool cost_seen_ = false;
    std::optional<std::pair<std::size_t, Arc>> first_without_cost_;
};

}  // namespace waypost
