//! All that the `.cpn` reader reads, and all that it knows to be harmless.

use crate::xml::{Entry, Vocabulary};

pub const CPN: Vocabulary = Vocabulary {
    harmless: "id tool version posattr fillattr lineattr textattr arrowattr snap",
    entries: &[
        Entry {
            elements: "workspaceElements",
            single: "cpnet",
            unchecked: "generator",
            ..Entry::EMPTY
        },
        Entry {
            elements: "cpnet",
            repeated: "globbox page fusion instances",
            // The only option that bears on a state space is the kind of time, which is read.
            unchecked: "options binders monitorblock IndexNode group",
            ..Entry::EMPTY
        },
        Entry {
            elements: "globbox block",
            repeated: "block color var ml globref use",
            unchecked: "channel",
            ..Entry::EMPTY
        },
        Entry {
            elements: "color",
            single: "unit bool int intinf real time string enum index list alias product record union subset
                timed declare layout",
            ..Entry::EMPTY
        },
        Entry {
            elements: "unit bool int intinf real color>time string index list subset with and by",
            repeated: "with and by ml",
            ..Entry::EMPTY
        },
        Entry {
            elements: "enum alias product declare recordfield var>type unionfield>type",
            ..Entry::EMPTY
        },
        Entry {
            elements: "record union",
            repeated: "recordfield unionfield",
            ..Entry::EMPTY
        },
        Entry {
            elements: "var unionfield globref use",
            single: "type ml layout",
            ..Entry::EMPTY
        },
        Entry {
            elements: "ml",
            single: "#text layout",
            ..Entry::EMPTY
        },
        Entry {
            elements: "page",
            repeated: "place trans arc",
            unchecked: "pageattr constraints Aux group hguideline vguideline ssnode ssarc",
            ..Entry::EMPTY
        },
        Entry {
            elements: "place",
            single: "text name type initmark",
            // A marking here is the one that the simulator showed last.
            unchecked: "port fusioninfo ellipse box token marking",
            ..Entry::EMPTY
        },
        Entry {
            elements: "trans",
            single: "text name cond time code code-key priority channel subst",
            unchecked: "explicit box ellipse binding",
            ..Entry::EMPTY
        },
        Entry {
            elements: "subst",
            single: "subpage portsock",
            unchecked: "subpageinfo",
            ..Entry::EMPTY
        },
        Entry {
            elements: "arc",
            single: "orientation transend placeend annot",
            unchecked: "order bendpoint text",
            ..Entry::EMPTY
        },
        Entry {
            elements: "name type initmark cond time code code-key priority channel annot",
            single: "text code",
            ..Entry::EMPTY
        },
        Entry {
            elements: "fusion",
            single: "name",
            repeated: "fusion_elm",
            ..Entry::EMPTY
        },
        Entry {
            elements: "transend placeend fusion_elm",
            single: "idref",
            ..Entry::EMPTY
        },
        Entry {
            elements: "instances instance",
            single: "page trans",
            repeated: "instance",
            ..Entry::EMPTY
        },
    ],
};
