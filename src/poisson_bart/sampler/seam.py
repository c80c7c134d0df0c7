"""All that the moves ask of the events and of the other trees, on a grid of boxes or on sites."""

from .jit.functions import by_kind
from .trees.on_boxes import counts, masses, product
from .trees.on_sites import masses as on_sites

count_in_box = by_kind(Counts=counts.count_in_box, Sites=on_sites.count_in_box)
count_along = by_kind(Counts=counts.count_along, Sites=on_sites.count_along)
mass_in_box = by_kind(Product=masses.mass_in_box, Sites=on_sites.mass_in_box)
mass_along = by_kind(Product=masses.mass_along, Sites=on_sites.mass_along)
remove_tree = by_kind(Product=product.remove_tree, Sites=on_sites.remove_tree)
add_tree = by_kind(Product=product.add_tree, Sites=on_sites.add_tree)
rebuild = by_kind(Product=product.rebuild, Sites=on_sites.rebuild)
refresh = by_kind(Product=product.refresh, Sites=on_sites.refresh)
work_of_update = by_kind(Product=product.work_of_update, Sites=on_sites.work_of_update)
