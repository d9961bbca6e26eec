"""Operations on grids that know no geophysics: blurs, differences, halving, padding and gridding."""
