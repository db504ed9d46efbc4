"""Tables and figures for notebooks (`tables`, `figures`), and the HTML report made of them."""
