"""The heat balance of the boiler: efficiency, ψ and the fouling of every stage."""
